import java.time.LocalDate;
import java.util.Properties;
import java.util.concurrent.CountDownLatch;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;

/** Kafka Streams, tuned: one processor on raw bytes, under exactly_once_v2. */
public final class Sessions {
  private static final String NAME = System.getenv("BENCH_NAME");
  private static final String TICKS = System.getenv("BENCH_TICKS");
  private static final boolean IS_TRADES = System.getenv("BENCH_SHAPE").equals("trades");
  private static final int RECORDS_PER_POLL = 2000;

  /**
   * The arguments are a topic to warm up on, the number of passes, and the records in each. There
   * are several because starting afresh makes the JVM recompile, which must be over before the
   * timed pass.
   */
  public static void main(String[] arguments) throws InterruptedException {
    for (int pass = 0; pass < Integer.parseInt(arguments[1]); pass++) {
      var warmUp = new WarmUp(Integer.parseInt(arguments[2]));
      try (var streams = start(NAME + "-warm-up-" + pass, arguments[0], NAME + ".warm-up", warmUp)) {
        warmUp.done.await();
      }
    }
    start(NAME, TICKS, NAME + ".series", new WarmUp(Long.MAX_VALUE));
  }

  private static KafkaStreams start(String id, String ticks, String results, WarmUp warmUp) {
    var text = new StringSerializer();
    String announcement = (id.equals(NAME) ? "Reading " : "Warming up on ") + ticks;
    var topology = new Topology()
        .addSource("ticks", new StringDeserializer(), new ByteArrayDeserializer(), ticks)
        .addProcessor("track", () -> new Track(warmUp, announcement), "ticks")
        .addStateStore(new SessionStore.Builder(), "track")
        .addSink("results", results, text, text, "track");

    var settings = new Properties();
    for (String setting : System.getenv("BENCH_FETCH").split(",")) {
      String[] pair = setting.split("=");
      settings.put(StreamsConfig.mainConsumerPrefix(pair[0]), pair[1]);
    }
    settings.put(StreamsConfig.APPLICATION_ID_CONFIG, id);
    settings.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, System.getenv("BENCH_BROKERS"));
    settings.put(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.EXACTLY_ONCE_V2);
    settings.put(StreamsConfig.COMMIT_INTERVAL_MS_CONFIG, 250);
    settings.put(StreamsConfig.ENABLE_METRICS_PUSH_CONFIG, false);
    settings.put(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, RECORDS_PER_POLL);
    // Above a poll's worth, so that no partition is paused and resumed at every poll.
    settings.put(StreamsConfig.BUFFERED_RECORDS_PER_PARTITION_CONFIG, 5 * RECORDS_PER_POLL);
    // The system sizes the socket's buffer, as it does for the other clients.
    settings.put(StreamsConfig.RECEIVE_BUFFER_CONFIG, -1);
    var streams = new KafkaStreams(topology, settings);
    streams.setStateListener((now, before) -> {
      if (now == KafkaStreams.State.ERROR) {
        Runtime.getRuntime().halt(1);
      }
    });
    streams.start();
    return streams;
  }

  /** Counts the records of a pass. Only the stream thread calls `count`. */
  private static final class WarmUp {
    final CountDownLatch done = new CountDownLatch(1);
    private long left;

    WarmUp(long records) {
      left = records;
    }

    void count() {
      if (--left == 0) {
        done.countDown();
      }
    }
  }

  private static final class Track extends ContextualProcessor<String, byte[], String, String> {
    private final WarmUp warmUp;
    private final TickReader tick = new TickReader();
    private String announcement;
    private SessionStore sessions;

    Track(WarmUp warmUp, String announcement) {
      this.warmUp = warmUp;
      this.announcement = announcement;
    }

    @Override
    public void init(ProcessorContext<String, String> context) {
      super.init(context);
      sessions = context.getStateStore(SessionStore.NAME);
    }

    @Override
    public void process(Record<String, byte[]> record) {
      if (announcement != null) {
        System.out.println(announcement);
        announcement = null;
      }
      warmUp.count();
      if (!(IS_TRADES ? tick.readTrade(record.value()) : tick.readPlain(record.value()))) {
        return;
      }
      long day = tick.epochMs / 86_400_000;
      var session = sessions.toChange(record.key());
      if (session.day != day) {
        if (session.day != 0) {
          context().forward(record.withValue(closed(record.key(), session)));
        }
        session.day = day;
        session.high = session.low = tick.price;
      } else if (tick.price > session.high) {
        session.high = tick.price;
      } else if (tick.price < session.low) {
        session.low = tick.price;
      }
      session.last = tick.price;
    }

    private static String closed(String symbol, SessionStore.Session session) {
      return "{\"type\":\"session.closed\",\"contract\":\"" + symbol
          + "\",\"session_date\":\"" + LocalDate.ofEpochDay(session.day)
          + "\",\"high\":" + session.high + ",\"low\":" + session.low
          + ",\"reference\":" + session.last + "}";
    }
  }
}
