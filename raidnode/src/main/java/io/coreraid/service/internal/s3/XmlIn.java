package io.coreraid.service.internal.s3;

import io.coreraid.service.internal.http.HttpError;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import javax.xml.stream.XMLInputFactory;
import javax.xml.stream.XMLStreamConstants;
import javax.xml.stream.XMLStreamException;
import javax.xml.stream.XMLStreamReader;

/** An element of a request's XML. There are no DTDs or entities, and size and depth are bounded. */
record XmlIn(String name, String text, List<XmlIn> children) {
  private static final int MAX_DEPTH = 8;
  private static final int MAX_ELEMENTS = 100_000;

  static XmlIn parse(InputStream document, String root) throws HttpError {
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

  static HttpError malformed(String cause) {
    return new HttpError(400, "MalformedXML", "the XML is refused: " + cause);
  }

  List<XmlIn> all(String child) {
    return children.stream().filter(element -> element.name.equals(child)).toList();
  }

  Optional<String> find(String child) {
    return all(child).stream().map(XmlIn::text).findFirst();
  }

  String require(String child) throws HttpError {
    return find(child).orElseThrow(() -> malformed(name + " needs " + child));
  }

  /**
   * Throws if a child element's name is not {@code known}, so that no element is silently ignored.
   */
  void allowOnly(Predicate<String> known) throws HttpError {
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
