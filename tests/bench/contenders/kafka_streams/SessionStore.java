import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.processor.StateStore;
import org.apache.kafka.streams.processor.StateStoreContext;
import org.apache.kafka.streams.processor.internals.InternalProcessorContext;
import org.apache.kafka.streams.query.Position;
import org.apache.kafka.streams.state.StoreBuilder;
import org.apache.kafka.streams.state.internals.CacheFlushListener;
import org.apache.kafka.streams.state.internals.CachedStateStore;

/**
 * A HashMap of open sessions, with a changelog. A tick only changes an object in the map.
 *
 * <p>Kafka Streams calls `flushCache` before each commit, inside the transaction. Every session
 * that has changed is logged then, so the saved last prices match the committed offsets. That
 * hook is internal to Kafka Streams, since the public API has none.
 */
final class SessionStore implements StateStore, CachedStateStore<Void, Void> {
  static final String NAME = "sessions";

  static final class Session {
    long day;
    double high, low, last;
    private boolean isSaved;
  }

  private final Map<String, Session> sessions = new HashMap<>();
  private InternalProcessorContext<?, ?> context;

  /** A symbol that is new has a session whose day is 0. */
  Session toChange(String symbol) {
    Session session = sessions.get(symbol);
    if (session == null) {
      sessions.put(symbol, session = new Session());
    }
    session.isSaved = false;
    return session;
  }

  @Override
  public void flushCache() {
    long now = System.currentTimeMillis();
    sessions.forEach((symbol, session) -> {
      if (!session.isSaved) {
        byte[] value = ByteBuffer.allocate(32).putLong(session.day).putDouble(session.high)
            .putDouble(session.low).putDouble(session.last).array();
        Bytes key = Bytes.wrap(symbol.getBytes(UTF_8));
        context.logChange(NAME, key, value, now, new RecordHeaders(), Position.emptyPosition());
        session.isSaved = true;
      }
    });
  }

  @Override
  public void init(StateStoreContext context, StateStore root) {
    this.context = (InternalProcessorContext<?, ?>) context;
    context.register(root, this::restore);
  }

  private void restore(byte[] key, byte[] value) {
    var in = ByteBuffer.wrap(value);
    Session session = toChange(new String(key, UTF_8));
    session.day = in.getLong();
    session.high = in.getDouble();
    session.low = in.getDouble();
    session.last = in.getDouble();
    session.isSaved = true;
  }

  @Override
  public void close() {
    sessions.clear();
    context = null;
  }

  @Override public String name() { return NAME; }
  @Override public boolean persistent() { return false; }
  @Override public boolean isOpen() { return context != null; }
  @Override public Position getPosition() { return Position.emptyPosition(); }
  @Override public void clearCache() {}
  @Override public boolean setFlushListener(CacheFlushListener<Void, Void> to, boolean old) {
    return false;
  }

  static final class Builder implements StoreBuilder<SessionStore> {
    @Override public SessionStore build() { return new SessionStore(); }
    @Override public String name() { return NAME; }
    @Override public boolean loggingEnabled() { return true; }
    @Override public Map<String, String> logConfig() { return Map.of(); }
    @Override public Builder withCachingEnabled() { return this; }
    @Override public Builder withCachingDisabled() { return this; }
    @Override public Builder withLoggingEnabled(Map<String, String> config) { return this; }
    @Override public Builder withLoggingDisabled() { throw new UnsupportedOperationException(); }
  }
}
