package io.coreraid.service.internal.s3.protocol;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import java.io.InputStream;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.format.DateTimeParseException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import javax.xml.stream.XMLInputFactory;
import javax.xml.stream.XMLStreamConstants;
import javax.xml.stream.XMLStreamException;
import javax.xml.stream.XMLStreamReader;

/** An element of a request's XML. There are no DTDs or entities, and size and depth are bounded. */
public record XmlIn(String name, String text, List<XmlIn> children) {
  private static final int MAX_DEPTH = 8;
  private static final int MAX_ELEMENTS = 100_000;

  public static XmlIn parse(InputStream document, String root) throws HttpError {
    XMLInputFactory factory = XMLInputFactory.newDefaultFactory();
    factory.setProperty(XMLInputFactory.SUPPORT_DTD, false);
    factory.setProperty(XMLInputFactory.IS_SUPPORTING_EXTERNAL_ENTITIES, false);
    try {
      XMLStreamReader reader = factory.createXMLStreamReader(document);
      // This refuses a DTD too.
      reader.nextTag();
      XmlIn element = read(reader, 1, new int[] {MAX_ELEMENTS});
      while (reader.hasNext()) {
        reader.next();
      }
      if (!element.name.equals(root)) {
        throw malformed("its root must be " + root);
      }
      return element;
    } catch (XMLStreamException e) {
      throw malformed("it is not well formed, or has a DTD");
    }
  }

  public static HttpError malformed(String cause) {
    return new HttpError(400, "MalformedXML", "the XML is refused: " + cause);
  }

  public List<XmlIn> all(String child) {
    return children.stream().filter(element -> element.name.equals(child)).toList();
  }

  public Optional<String> find(String child) {
    return all(child).stream().map(XmlIn::text).findFirst();
  }

  /** The child of this name, of which there may be one at most. */
  public Optional<XmlIn> child(String child) throws HttpError {
    if (all(child).size() > 1) {
      throw malformed(name + " has more than one " + child);
    }
    return all(child).stream().findFirst();
  }

  /** The whole number in a child; {@code absent} if there is none. */
  public long number(String child, long least, long most, long absent) throws HttpError {
    Optional<XmlIn> found = child(child);
    if (found.isEmpty()) {
      return absent;
    }
    long number = Call.number(child, found.get().text.strip());
    if (number < least || number > most) {
      throw HttpError.invalid(child + " must be from " + least + " to " + most);
    }
    return number;
  }

  public void allowOnly(String... known) throws HttpError {
    allowOnly(List.of(known)::contains);
  }

  /** Reads a time in ISO 8601, as XML and headers have it. */
  public static Instant time(String text) throws HttpError {
    try {
      Instant time = OffsetDateTime.parse(text.strip()).toInstant();
      if (text.strip().matches("\\d{4}-.*")) {
        return time;
      }
    } catch (DateTimeParseException e) {
      // It is refused below.
    }
    throw HttpError.invalid("a time must be like 2026-12-31T00:00:00Z");
  }

  public String require(String child) throws HttpError {
    return find(child).orElseThrow(() -> malformed(name + " needs " + child));
  }

  /**
   * Throws if a child element's name is not {@code known}, so that no element is silently ignored.
   */
  public void allowOnly(Predicate<String> known) throws HttpError {
    for (XmlIn child : children) {
      if (!known.test(child.name)) {
        throw HttpError.notImplemented("the element " + child.name + " of " + name);
      }
    }
  }

  private static XmlIn read(XMLStreamReader reader, int depth, int[] budget)
      throws XMLStreamException, HttpError {
    if (depth > MAX_DEPTH || budget[0]-- == 0) {
      throw malformed("it is too deep, or has too many elements");
    }
    String name = reader.getLocalName();
    StringBuilder text = new StringBuilder();
    List<XmlIn> children = new ArrayList<>();
    for (int event; (event = reader.next()) != XMLStreamConstants.END_ELEMENT; ) {
      if (event == XMLStreamConstants.START_ELEMENT) {
        children.add(read(reader, depth + 1, budget));
      } else if (event == XMLStreamConstants.CHARACTERS || event == XMLStreamConstants.CDATA) {
        text.append(reader.getText());
      } else if (event == XMLStreamConstants.ENTITY_REFERENCE) {
        throw malformed("it has an entity");
      }
    }
    return new XmlIn(name, text.toString(), children);
  }
}
