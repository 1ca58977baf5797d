import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;

/** Keeps a book of listed series in a JSON file, by contract and series id. */
public class Subscriber {
  private static final ObjectMapper JSON = new ObjectMapper();
  private static final int FILE_VERSION = 3;
  private static final List<String> TERMS =
      List.of("expiry", "strike", "lot_size", "version", "last_trading_day");

  public static class State {
    public int version = FILE_VERSION;
    public Map<Integer, Long> offsets = new TreeMap<>();
    public Map<String, Contract> contracts = new TreeMap<>();
  }

  public static class Contract {
    public long seq;
    public Map<String, ObjectNode> series = new TreeMap<>();

    void take(ObjectNode event) {
      if (event.get("seq").asLong() != ++seq) {
        throw new IllegalStateException(text(event, "id") + " does not have seq " + seq);
      }
      String expiry = text(event, "expiry");
      switch (text(event, "type")) {
        case "series.listed", "series.adjusted" -> put(event);
        case "series.withdrawn" -> series.remove(idOf(event));
        case "expiry.moved" -> series.values().stream()
            .filter(terms -> text(terms, "expiry").equals(expiry))
            .forEach(terms -> terms.set("last_trading_day", event.get("last_trading_day")));
        case "expiry.ended" ->
            series.values().removeIf(terms -> text(terms, "expiry").equals(expiry));
        case "ruling.applied" -> event.path("series").properties() // only an import has any
            .forEach(imported -> putImported(event, imported.getKey(), imported.getValue()));
        case "session.closed" -> System.out.println(String.join( // "ok" or "stale": it is whole
            " ", text(event, "contract"), text(event, "effective_date"), text(event, "status")));
        default -> {} // any other type changes no book
      }
    }

    private void putImported(ObjectNode event, String expiry, JsonNode imported) {
      ObjectNode shared = JSON.createObjectNode().setAll(event);
      shared.remove("series");
      shared.put("expiry", expiry).put("version", 0);
      shared.set("last_trading_day", imported.get("last_trading_day"));
      for (int i = 0; i < imported.get("strikes").size(); i++) {
        put(shared.deepCopy()
            .put("strike", imported.get("strikes").get(i).asText())
            .put("series_id", imported.path("series_ids").path(i).asText()));
      }
      for (JsonNode adjusted : imported.path("adjusted")) {
        put(shared.deepCopy().setAll((ObjectNode) adjusted));
      }
    }

    private void put(ObjectNode terms) {
      series.put(idOf(terms), terms.retain(TERMS));
    }
  }

  /** Events of earlier releases may lack the id. */
  private static String idOf(JsonNode series) {
    String spelled = String.join("/", text(series, "contract"), text(series, "expiry"),
        text(series, "strike") + text(series, "id_suffix"));
    return text(series, "series_id").isEmpty() ? spelled : text(series, "series_id");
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
    JsonNode saved = Files.exists(path) ? JSON.readTree(path.toFile()) : JSON.missingNode();
    // The topic is kept for good, so a file of another version is just made again.
    boolean isUsable = saved.path("version").asInt() == FILE_VERSION;
    State state = isUsable ? JSON.treeToValue(saved, State.class) : new State();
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
          var event = (ObjectNode) JSON.readTree(record.value());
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
