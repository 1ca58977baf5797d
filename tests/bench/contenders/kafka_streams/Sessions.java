import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.time.LocalDate;
import java.util.Properties;
import java.util.concurrent.CountDownLatch;
import org.apache.kafka.common.serialization.Deserializer;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

/** Kafka Streams: a processor with a cached, logged state store, under exactly_once_v2. */
public final class Sessions {
  private static final String NAME = System.getenv("BENCH_NAME");
  private static final String TICKS = System.getenv("BENCH_TICKS");
  private static final String STORE = "sessions";
  private static final ObjectMapper JSON = new ObjectMapper();
  private static final ObjectReader TICK_READER = JSON.readerFor(Tick.class);

  public record Tick(String symbol, String ts, double price) {}

  record Session(long day, double high, double low, double last) {}

  /**
   * The arguments are the number of warm-up passes, and the ticks in each. There are several
   * because starting afresh makes the JVM recompile, which must be over before the timed pass.
   */
  public static void main(String[] arguments) throws InterruptedException {
    for (int pass = 0; pass < Integer.parseInt(arguments[0]); pass++) {
      var warmUp = new CountDownLatch(Integer.parseInt(arguments[1]));
      try (var streams = start(NAME + "-warm-up-" + pass, NAME + ".warm-up", warmUp)) {
        warmUp.await();
      }
    }
    start(NAME, NAME + ".series", new CountDownLatch(0));
  }

  private static KafkaStreams start(String id, String results, CountDownLatch warmUp) {
    Deserializer<Tick> ticks = (topic, bytes) -> readTick(bytes);
    var store = Stores.keyValueStoreBuilder(
        Stores.inMemoryKeyValueStore(STORE), Serdes.String(), sessionSerde());
    var text = new StringSerializer();
    var topology = new Topology()
        .addSource("ticks", new StringDeserializer(), ticks, TICKS)
        .addProcessor("track", () -> new Track(warmUp), "ticks")
        .addStateStore(store.withCachingEnabled(), "track")
        .addSink("results", results, text, text, "track");

    var settings = new Properties();
    settings.put(StreamsConfig.APPLICATION_ID_CONFIG, id);
    settings.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, System.getenv("BENCH_BROKERS"));
    settings.put(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.EXACTLY_ONCE_V2);
    settings.put(StreamsConfig.COMMIT_INTERVAL_MS_CONFIG, 250);
    settings.put(StreamsConfig.ENABLE_METRICS_PUSH_CONFIG, false);
    var streams = new KafkaStreams(topology, settings);
    streams.setStateListener((now, before) -> {
      if (now == KafkaStreams.State.ERROR) {
        Runtime.getRuntime().halt(1);
      }
    });
    streams.start();
    return streams;
  }

  private static Tick readTick(byte[] bytes) {
    try {
      return TICK_READER.readValue(bytes);
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  private static Serde<Session> sessionSerde() {
    return Serdes.serdeFrom(
        (topic, session) -> ByteBuffer.allocate(32)
            .putLong(session.day).putDouble(session.high).putDouble(session.low)
            .putDouble(session.last).array(),
        (topic, bytes) -> {
          var in = ByteBuffer.wrap(bytes);
          return new Session(in.getLong(), in.getDouble(), in.getDouble(), in.getDouble());
        });
  }

  private static final class Track extends ContextualProcessor<String, Tick, String, String> {
    private final CountDownLatch warmUp;
    private KeyValueStore<String, Session> sessions;

    Track(CountDownLatch warmUp) {
      this.warmUp = warmUp;
    }

    @Override
    public void init(ProcessorContext<String, String> context) {
      super.init(context);
      sessions = context.getStateStore(STORE);
    }

    @Override
    public void process(Record<String, Tick> record) {
      warmUp.countDown();
      long day = Instant.parse(record.value().ts).getEpochSecond() / 86_400;
      double price = record.value().price, high = price, low = price;
      Session session = sessions.get(record.key());
      if (session == null) {
        boolean isTimed = context().applicationId().equals(NAME);
        System.out.println((isTimed ? "Reading " : "Warming up on ") + TICKS);
      } else if (session.day == day) {
        high = Math.max(session.high, price);
        low = Math.min(session.low, price);
      } else {
        context().forward(record.withValue(closed(record.key(), session)));
      }
      sessions.put(record.key(), new Session(day, high, low, price));
    }

    private static String closed(String symbol, Session session) {
      return JSON.createObjectNode()
          .put("type", "session.closed")
          .put("contract", symbol)
          .put("session_date", LocalDate.ofEpochDay(session.day).toString())
          .put("high", session.high)
          .put("low", session.low)
          .put("reference", session.last)
          .toString();
    }
  }
}
