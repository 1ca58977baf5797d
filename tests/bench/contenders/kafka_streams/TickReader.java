import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.core.io.NumberInput;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.LocalDate;

/** Reads a tick's time and price with Jackson's streaming parser, and skips the other fields. */
final class TickReader {
  private static final JsonFactory JSON =
      JsonFactory.builder().enable(StreamReadFeature.USE_FAST_DOUBLE_PARSER).build();

  long epochMs;
  double price;

  private int date;
  private long midnightMs;

  /** Returns whether the message was a tick. */
  boolean readPlain(byte[] message) {
    price = 0;
    try (JsonParser parser = JSON.createParser(message)) {
      parser.nextToken();
      for (String field; (field = parser.nextFieldName()) != null; ) {
        parser.nextToken();
        switch (field) {
          case "ts" -> epochMs = timeByPosition(parser.getTextCharacters(), parser.getTextOffset());
          case "price" -> price = NumberInput.parseDouble(
              parser.getTextCharacters(), parser.getTextOffset(), parser.getTextLength(), true);
          default -> parser.skipChildren();
        }
      }
      return price > 0;
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  /** Returns whether the message was a trade, rather than a heartbeat. */
  boolean readTrade(byte[] message) {
    boolean isTrade = false;
    try (JsonParser parser = JSON.createParser(message)) {
      parser.nextToken();
      // It stops as soon as it has its three fields.
      int unread = 3;
      for (String field; unread > 0 && (field = parser.nextFieldName()) != null; unread--) {
        parser.nextToken();
        switch (field) {
          case "ev" -> isTrade = parser.getTextLength() == 1
              && parser.getTextCharacters()[parser.getTextOffset()] == 'T';
          case "t" -> epochMs = parser.getLongValue();
          case "p" -> price = parser.getDoubleValue();
          default -> {
            parser.skipChildren();
            unread++;
          }
        }
      }
      return isTrade;
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  /** Takes the text to be like 2024-01-15T08:00:00.000Z, and does not check. */
  private long timeByPosition(char[] text, int at) {
    int year = digits(text, at, 4), month = digits(text, at + 5, 2), day = digits(text, at + 8, 2);
    if (year * 10_000 + month * 100 + day != date) {
      date = year * 10_000 + month * 100 + day;
      midnightMs = LocalDate.of(year, month, day).toEpochDay() * 86_400_000;
    }
    return midnightMs + digits(text, at + 11, 2) * 3_600_000 + digits(text, at + 14, 2) * 60_000
        + digits(text, at + 17, 2) * 1000 + digits(text, at + 20, 3);
  }

  private static int digits(char[] text, int at, int count) {
    int number = 0;
    for (int index = at; index < at + count; index++) {
      number = number * 10 + text[index] - '0';
    }
    return number;
  }
}
