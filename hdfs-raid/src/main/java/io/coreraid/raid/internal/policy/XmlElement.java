package io.coreraid.raid.internal.policy;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.files.TextFile;
import java.io.IOException;
import java.io.StringReader;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.xml.stream.XMLInputFactory;
import javax.xml.stream.XMLStreamConstants;
import javax.xml.stream.XMLStreamException;
import javax.xml.stream.XMLStreamReader;

/**
 * An element of a small XML file. Names are in lower case, and text is stripped.
 *
 * @param where its file and line
 */
record XmlElement(
    String name,
    String where,
    Map<String, String> attributes,
    String text,
    List<XmlElement> children) {
  private static final int MAX_DEPTH = 8;
  private static final Pattern DECLARED =
      Pattern.compile("\\s*<\\?xml[^>]*encoding\\s*=\\s*[\"']([A-Za-z][\\w.-]*)");

  /**
   * Parses a file, and returns its root element. The declared encoding is used only if the bytes do
   * not decode as Unicode, since editors seldom correct the declaration.
   */
  static XmlElement read(Path file) throws IOException {
    String text = TextFile.text(file);
    Matcher declared = DECLARED.matcher(text);
    if (text.indexOf('\uFFFD') >= 0
        && declared.lookingAt()
        && !declared.group(1).toLowerCase(Locale.ROOT).startsWith("utf")
        && Charset.isSupported(declared.group(1))) {
      text = new String(Files.readAllBytes(file), Charset.forName(declared.group(1)));
    }
    // Drop the XML declaration: the text is decoded, and the parser refuses a declaration that
    // follows a blank line.
    text = text.replace('\u00A0', ' ').replaceFirst("^(\\s*)<\\?xml\\s[^>\\n]*\\?>", "$1");
    XMLInputFactory factory = XMLInputFactory.newDefaultFactory();
    factory.setProperty(XMLInputFactory.SUPPORT_DTD, false);
    try {
      XMLStreamReader in = factory.createXMLStreamReader(new StringReader(text));
      while (in.next() != XMLStreamConstants.START_ELEMENT) {
        if (in.getEventType() == XMLStreamConstants.DTD) {
          throw new StoreException.Invalid(
              file + ": a DOCTYPE is not supported; write out what it defines");
        }
      }
      XmlElement root = read(in, file, 0);
      while (in.hasNext()) {
        in.next();
      }
      return root;
    } catch (XMLStreamException e) {
      throw new StoreException.Invalid(
          file
              + (e.getLocation() == null || e.getLocation().getLineNumber() < 0
                  ? ""
                  : ":" + e.getLocation().getLineNumber())
              + ": not well-formed XML: "
              + String.valueOf(e.getMessage()).replaceFirst("(?s).*Message: ", ""));
    }
  }

  private static XmlElement read(XMLStreamReader in, Path file, int depth)
      throws XMLStreamException {
    if (depth > MAX_DEPTH) {
      throw new XMLStreamException("elements are nested too deeply", in.getLocation());
    }
    String name =
        ((in.getPrefix().isEmpty() ? "" : in.getPrefix() + ":") + in.getLocalName())
            .toLowerCase(Locale.ROOT);
    String where = file + ":" + in.getLocation().getLineNumber();
    Map<String, String> attributes = new TreeMap<>();
    for (int i = 0; i < in.getAttributeCount(); i++) {
      attributes.put(
          in.getAttributeLocalName(i).toLowerCase(Locale.ROOT), in.getAttributeValue(i).strip());
    }
    StringBuilder text = new StringBuilder();
    List<XmlElement> children = new ArrayList<>();
    while (in.next() != XMLStreamConstants.END_ELEMENT) {
      if (in.isStartElement()) {
        children.add(read(in, file, depth + 1));
      } else if (in.isCharacters() || in.getEventType() == XMLStreamConstants.CDATA) {
        text.append(in.getText());
      }
    }
    return new XmlElement(name, where, attributes, text.toString().strip(), children);
  }

  /**
   * Returns this element, or throws if it has an attribute or child that is not in {@code names}.
   * An attribute's name starts with @. Text is allowed only if no names are given.
   */
  XmlElement allowing(String... names) throws StoreException {
    Set<String> known =
        Stream.of(names).map(each -> each.toLowerCase(Locale.ROOT)).collect(Collectors.toSet());
    String takes =
        "; <" + name + "> takes " + (names.length == 0 ? "only text" : String.join(", ", names));
    for (XmlElement child : children) {
      if (!known.contains(child.name)) {
        throw child.invalid("<" + child.name + "> is not understood" + takes);
      }
    }
    for (String attribute : attributes.keySet()) {
      if (!known.contains("@" + attribute)) {
        throw invalid("the attribute '" + attribute + "' is not understood" + takes);
      }
    }
    if (names.length > 0 && !text.isEmpty()) {
      throw invalid(
          "the text '"
              + text.substring(0, Math.min(40, text.length()))
              + "' is not understood"
              + takes);
    }
    return this;
  }

  List<XmlElement> all(String childName) {
    return children.stream().filter(child -> child.name.equalsIgnoreCase(childName)).toList();
  }

  Optional<XmlElement> one(String childName) throws StoreException {
    List<XmlElement> found = all(childName);
    if (found.size() > 1) {
      throw found.get(1).invalid("<" + childName + "> was given already, at " + found.get(0).where);
    }
    return found.stream().findFirst();
  }

  /** The element's text. Throws if the text is empty, or the element has attributes or children. */
  String value() throws StoreException {
    return legible(allowing().text, "<" + name + ">");
  }

  String attribute(String attribute) throws StoreException {
    return legible(
        attributes.getOrDefault(attribute, ""), "the " + attribute + " of <" + name + ">");
  }

  StoreException invalid(String cause) {
    return new StoreException.Invalid(where + ": " + cause);
  }

  private String legible(String value, String what) throws StoreException {
    if (value.isEmpty() || value.indexOf('\uFFFD') >= 0) {
      throw invalid(
          what + (value.isEmpty() ? " is empty" : " is not UTF-8; save the file as UTF-8"));
    }
    return value;
  }
}
