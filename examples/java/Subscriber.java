import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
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
    public Map<String, List<String>> book = new TreeMap<>();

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
      } else if (isPartOfClose(event)) {
        pending.add(event);
      } else {
        apply(event);
      }
    }

    /** No close follows a granted request, or an add that came after the close. */
    private boolean isPartOfClose(JsonNode event) {
      if (text(event, "type").equals("series.listed")) {
        return !text(event, "reason").equals("request")
            && text(event, "effective_date").compareTo(listedFor) > 0;
      }
      return text(event, "type").equals("expiry.ended");
    }

    private void apply(JsonNode event) {
      switch (text(event, "type")) {
        case "series.listed" -> strikes(text(event, "expiry")).add(text(event, "strike"));
        case "series.withdrawn" -> strikes(text(event, "expiry")).remove(text(event, "strike"));
        case "expiry.ended" -> book.remove(text(event, "expiry"));
        case "ruling.applied" -> {
          for (var imported : event.path("series").properties()) { // only an import has any
            for (var strike : imported.getValue().get("strikes")) {
              strikes(imported.getKey()).add(strike.asText());
            }
          }
        }
        default -> {} // any other type changes no book
      }
    }

    private List<String> strikes(String expiry) {
      return book.computeIfAbsent(expiry, absent -> new ArrayList<>());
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
    return event.get(field).asText();
  }
}
