package io.coreraid.service.internal.s3;

import io.coreraid.service.internal.http.Exchange;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** An XML document being written. All values are escaped. */
final class XmlOut {
  private static final DateTimeFormatter TIME =
      DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSS'Z'", Locale.ROOT)
          .withZone(ZoneOffset.UTC);

  private final StringBuilder out =
      new StringBuilder("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
  private final Deque<String> open = new ArrayDeque<>();

  XmlOut(String root) {
    out.append('<').append(root);
    out.append(root.equals("Error") ? ">" : " xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">");
    open.push(root);
  }

  XmlOut begin(String name) {
    out.append('<').append(name).append('>');
    open.push(name);
    return this;
  }

  XmlOut end() {
    out.append("</").append(open.pop()).append('>');
    return this;
  }

  /** Leaves the element out if there is no value. */
  XmlOut add(String name, @Nullable Object value) {
    if (value == null) {
      return this;
    }
    begin(name);
    String text = value instanceof Instant time ? TIME.format(time) : value.toString();
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      // XML has no form for most control characters. Like S3, we write them as references.
      if (c < ' ' || c == '&' || c == '<' || c == '>') {
        out.append("&#").append((int) c).append(';');
      } else {
        out.append(c);
      }
    }
    return end();
  }

  /** Adds an owner element. Its content is fixed, since a store has one owner. */
  XmlOut addOwner(String name) {
    return begin(name).add("ID", "coreraid").add("DisplayName", "coreraid").end();
  }

  void send(Exchange exchange, int status) {
    while (!open.isEmpty()) {
      end();
    }
    exchange.send(status, "application/xml", out.toString());
  }
}
