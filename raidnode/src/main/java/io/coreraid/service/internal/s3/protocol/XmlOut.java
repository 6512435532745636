package io.coreraid.service.internal.s3.protocol;

import io.coreraid.service.internal.http.Exchange;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** An XML document being written. All values are escaped. */
public final class XmlOut {
  public static final String OWNER = "coreraid";

  private static final DateTimeFormatter TIME =
      DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSS'Z'", Locale.ROOT)
          .withZone(ZoneOffset.UTC);

  private static final List<String> ENTITIES = List.of("&amp;", "&lt;", "&gt;", "&quot;", "&apos;");

  private final StringBuilder out =
      new StringBuilder("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
  private final Deque<String> open = new ArrayDeque<>();

  public XmlOut(String root) {
    out.append('<').append(root);
    out.append(root.equals("Error") ? ">" : " xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">");
    open.push(root);
  }

  public XmlOut begin(String name) {
    out.append('<').append(name).append('>');
    open.push(name);
    return this;
  }

  /** Begins an element with an {@code xsi:type}, which must need no escaping. */
  public XmlOut beginTyped(String name, String type) {
    out.append(
        "<"
            + name
            + " xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\" xsi:type=\""
            + type
            + "\">");
    open.push(name);
    return this;
  }

  public XmlOut end() {
    out.append("</").append(open.pop()).append('>');
    return this;
  }

  /** Leaves the element out if there is no value. */
  public XmlOut add(String name, @Nullable Object value) {
    if (value == null) {
      return this;
    }
    begin(name);
    String text = value instanceof Instant time ? TIME.format(time) : value.toString();
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      // XML has no form for most control characters. Like S3, we write them as references.
      int special = "&<>\"'".indexOf(c);
      if (special >= 0) {
        out.append(ENTITIES.get(special));
      } else if (c < ' ') {
        out.append("&#").append((int) c).append(';');
      } else {
        out.append(c);
      }
    }
    return end();
  }

  /** Adds an owner element. Its content is fixed, since a store has one owner. */
  public XmlOut addOwner(String name) {
    return begin(name).add("ID", OWNER).add("DisplayName", OWNER).end();
  }

  public void send(Exchange exchange, int status) {
    while (!open.isEmpty()) {
      end();
    }
    exchange.send(status, "application/xml", out.toString());
  }
}
