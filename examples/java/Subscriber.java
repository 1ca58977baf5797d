import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;

/** Keeps a book of listed strikes in a JSON file. */
public class Subscriber {
  private static final ObjectMapper JSON = new ObjectMapper();

  public static class State {
    public Map<Integer, Long> offsets = new TreeMap<>();
    public Map<String, Contract> contracts = new TreeMap<>();
  }

  public static class Contract {
    public long seq;
    public String listedFor = "";
    public List<JsonNode> pending = new ArrayList<>();
    /** The strike of every series, by expiry. */
    public Map<String, List<String>> book = new TreeMap<>();
    /** The terms of those that a corporate action has changed, by expiry and series id. */
    public Map<String, Map<String, JsonNode>> adjusted = new TreeMap<>();
    public Map<String, String> lastTradingDays = new TreeMap<>();

    void take(JsonNode event) {
      if (event.get("seq").asLong() != seq + 1) {
        throw new IllegalStateException(text(event, "id") + " does not follow seq " + seq);
      }
      seq++;
      if (text(event, "type").equals("session.closed")) {
        pending.forEach(this::apply);
        pending.clear();
        String day = text(event, "effective_date");
        String status = text(event, "status");
        if (status.equals("ok") || status.equals("stale")) {
          listedFor = day; // otherwise, a price ruling may close it again
        }
        System.out.println(text(event, "contract") + " " + day + " " + status);
      } else if (!pending.isEmpty() || startsClose(event)) {
        pending.add(event);
      } else {
        apply(event);
      }
    }

    /** Whether a session.closed will end what this event begins. No close follows a late add. */
    private boolean startsClose(JsonNode event) {
      return switch (text(event, "type")) {
        case "series.listed" -> text(event, "reason").equals("discretion")
            ? text(event, "effective_date").compareTo(listedFor) > 0
            : !text(event, "reason").equals("request");
        case "series.withdrawn" -> text(event, "reason").equals("correction");
        case "ruling.applied" -> event.has("session_date");
        case "series.adjusted", "expiry.ended", "listing.moved" -> true;
        default -> false;
      };
    }

    private void apply(JsonNode event) {
      String expiry = text(event, "expiry");
      String lastTradingDay = text(event, "last_trading_day");
      switch (text(event, "type")) {
        case "series.listed" -> put(expiry, lastTradingDay, event);
        case "series.withdrawn" -> remove(event, text(event, "strike"));
        case "series.adjusted" -> {
          remove(event, text(event, "previous_strike"));
          put(expiry, lastTradingDay, event);
        }
        case "expiry.moved" -> lastTradingDays.put(expiry, lastTradingDay);
        case "expiry.ended" ->
            List.of(book, adjusted, lastTradingDays).forEach(byExpiry -> byExpiry.remove(expiry));
        case "ruling.applied" -> {
          for (var imported : event.path("series").properties()) { // only an import has any
            String lastDay = text(imported.getValue(), "last_trading_day");
            for (var strike : imported.getValue().get("strikes")) {
              put(imported.getKey(), lastDay, JSON.createObjectNode().set("strike", strike));
            }
            for (var series : imported.getValue().path("adjusted")) {
              put(imported.getKey(), lastDay, series);
            }
          }
        }
        default -> {} // any other type changes no book
      }
    }

    /** A strike can be there twice: once standard, and once adjusted. */
    private void put(String expiry, String lastTradingDay, JsonNode series) {
      book.computeIfAbsent(expiry, absent -> new ArrayList<>()).add(text(series, "strike"));
      lastTradingDays.put(expiry, lastTradingDay);
      if (series.path("version").asInt() > 0) {
        ObjectNode terms = series.deepCopy();
        adjusted.computeIfAbsent(expiry, absent -> new TreeMap<>())
            .put(text(series, "series_id"), terms.retain("strike", "lot_size", "version"));
      }
    }

    private void remove(JsonNode event, String strike) {
      book.get(text(event, "expiry")).remove(strike);
      adjusted.values().forEach(terms -> terms.remove(text(event, "series_id")));
    }
  }

  public static void main(String[] args) throws IOException {
    if (args.length != 3) {
      System.err.println("Usage: java Subscriber.java BROKERS TOPIC FILE");
      System.exit(2);
    }
    System.setProperty("org.slf4j.simpleLogger.defaultLogLevel", "warn");
    follow(args[0], args[1], Path.of(args[2]));
  }

  private static void follow(String brokers, String topic, Path path) throws IOException {
    State state = Files.exists(path) ? JSON.readValue(path.toFile(), State.class) : new State();
    Map<String, Object> settings = Map.of(
        "bootstrap.servers", brokers,
        "isolation.level", "read_committed", // or a crashed worker's events would be seen twice
        "auto.offset.reset", "none", // there is no group: our offsets are saved with the book
        "allow.auto.create.topics", false);
    var bytes = new ByteArrayDeserializer();
    try (var consumer = new KafkaConsumer<>(settings, bytes, bytes)) {
      var partitions = consumer.partitionsFor(topic).stream()
          .map(found -> new TopicPartition(topic, found.partition()))
          .toList();
      if (partitions.isEmpty()) {
        throw new IllegalArgumentException("there is no topic " + topic);
      }
      consumer.assign(partitions);
      for (var partition : partitions) {
        consumer.seek(partition, state.offsets.getOrDefault(partition.partition(), 0L));
      }
      while (true) {
        var records = consumer.poll(Duration.ofMillis(500));
        for (var record : records) {
          JsonNode event = JSON.readTree(record.value());
          state.contracts.computeIfAbsent(text(event, "contract"), name -> new Contract())
              .take(event);
          state.offsets.put(record.partition(), record.offset() + 1);
        }
        if (!records.isEmpty()) {
          save(state, path);
        }
      }
    }
  }

  /** The book and the offsets change together or not at all, so a crash loses and repeats none. */
  private static void save(State state, Path path) throws IOException {
    Path partial = path.resolveSibling(path.getFileName() + ".partial");
    Files.write(partial, JSON.writeValueAsBytes(state), StandardOpenOption.CREATE,
        StandardOpenOption.TRUNCATE_EXISTING, StandardOpenOption.SYNC);
    Files.move(partial, path, StandardCopyOption.ATOMIC_MOVE);
  }

  private static String text(JsonNode event, String field) {
    return event.path(field).asText();
  }
}
