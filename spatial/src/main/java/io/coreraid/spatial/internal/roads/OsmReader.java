package io.coreraid.spatial.internal.roads;

import io.coreraid.error.StoreException;
import io.coreraid.spatial.internal.geo.Vector3;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Objects;
import java.util.PrimitiveIterator;
import java.util.Set;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.zip.ZipException;
import javax.xml.stream.XMLInputFactory;
import javax.xml.stream.XMLStreamConstants;
import javax.xml.stream.XMLStreamException;
import javax.xml.stream.XMLStreamReader;

/**
 * Reads the roads of an OpenStreetMap XML file: every way with a {@code highway} tag that has been
 * built. Segments whose nodes the file lacks are dropped, since extracts are clipped.
 */
final class OsmReader {
  private static final int MAX_NODES = 5_000_000;
  private static final int MAX_SEGMENTS = 2_000_000;
  private static final Set<String> UNBUILT = Set.of("construction", "proposed", "no");
  private static final String ADVICE =
      "; keep only the roads of your area, as 'osmium tags-filter FILE w/highway' does";

  private final LongStream.Builder nodeIds = LongStream.builder();
  private final DoubleStream.Builder degrees = DoubleStream.builder();
  private final LongStream.Builder endIds = LongStream.builder();
  private final List<Long> way = new ArrayList<>();
  private boolean isRoad;
  private boolean deleted;
  private int nodes;
  private int segments;

  private OsmReader() {}

  /** Throws {@link StoreException.Invalid}, with the name, if the file is no such map. */
  static Segments read(String name, long size, InputStream file) throws IOException {
    OsmReader reader = new OsmReader();
    try {
      if (size > OsmText.MAX_BYTES) {
        throw new StoreException.Invalid("it is larger than 1 GiB" + ADVICE);
      }
      reader.parse(file);
      return reader.toSegments().cleaned();
    } catch (StoreException.Invalid | ZipException | EOFException e) {
      throw new StoreException.Invalid(
          "cannot take roads from '"
              + name
              + "': "
              + Objects.toString(e.getMessage(), "it is cut short"));
    }
  }

  private void parse(InputStream file) throws IOException {
    XMLInputFactory factory = XMLInputFactory.newDefaultFactory();
    factory.setProperty(XMLInputFactory.SUPPORT_DTD, false);
    factory.setProperty(XMLInputFactory.IS_SUPPORTING_EXTERNAL_ENTITIES, false);
    factory.setProperty("jdk.xml.maxElementDepth", "32");
    // These two count the plain escapes, such as that of an ampersand, over the whole file.
    factory.setProperty("jdk.xml.totalEntitySizeLimit", "0");
    factory.setProperty("jdk.xml.maxGeneralEntitySizeLimit", "0");
    try (OsmText text = new OsmText(file)) {
      XMLStreamReader xml = factory.createXMLStreamReader(text);
      for (; xml.hasNext(); text.nextToken()) {
        int event = xml.next();
        if (event == XMLStreamConstants.DTD) {
          throw new StoreException.Invalid("it has a DOCTYPE, which is not allowed");
        } else if (event == XMLStreamConstants.START_ELEMENT) {
          start(xml);
        } else if (event == XMLStreamConstants.END_ELEMENT && xml.getLocalName().equals("way")) {
          endWay();
        }
      }
    } catch (XMLStreamException e) {
      if (e.getNestedException() instanceof IOException failure) {
        throw failure;
      }
      throw new StoreException.Invalid(
          "it is not OpenStreetMap XML"
              + (e.getLocation() == null ? "" : "; line " + e.getLocation().getLineNumber())
              + ": "
              + String.valueOf(e.getMessage()).replaceFirst("(?s).*Message: ", ""));
    }
  }

  private void start(XMLStreamReader xml) throws StoreException {
    try {
      switch (xml.getLocalName()) {
        case "node" -> addNode(xml, "id");
        case "way" -> {
          way.clear();
          isRoad = false;
          deleted =
              "delete".equals(xml.getAttributeValue(null, "action"))
                  || "false".equals(xml.getAttributeValue(null, "visible"));
        }
        case "nd" -> addToWay(xml);
        case "tag" ->
            isRoad |=
                "highway".equals(xml.getAttributeValue(null, "k"))
                    && !UNBUILT.contains(attribute(xml, "v"));
        default -> {}
      }
    } catch (NumberFormatException e) {
      throw new StoreException.Invalid(
          "line " + xml.getLocation().getLineNumber() + " has a bad id, latitude or longitude");
    }
  }

  private void addToWay(XMLStreamReader xml) throws StoreException {
    // Overpass can give a node's place here, and gives the members of a relation with no id.
    if (xml.getAttributeValue(null, "ref") != null) {
      addNode(xml, "ref");
      way.add(Long.valueOf(attribute(xml, "ref")));
      requireAtMost(way.size(), MAX_SEGMENTS, "segments of road");
    }
  }

  /** A node that has been deleted has no place. */
  private void addNode(XMLStreamReader xml, String idName) throws StoreException {
    if (xml.getAttributeValue(null, "lat") != null) {
      requireAtMost(++nodes, MAX_NODES, "nodes");
      nodeIds.add(Long.parseLong(attribute(xml, idName)));
      degrees.add(angle(attribute(xml, "lat"), 90)).add(angle(attribute(xml, "lon"), 180));
    }
  }

  private void endWay() throws StoreException {
    for (int index = 1; isRoad && !deleted && index < way.size(); index++) {
      requireAtMost(++segments, MAX_SEGMENTS, "segments of road");
      endIds.add(way.get(index - 1)).add(way.get(index));
    }
  }

  private Segments toSegments() throws StoreException {
    long[] ends = endIds.build().toArray();
    long[] sorted = Arrays.stream(ends).sorted().toArray();
    long[] ids =
        IntStream.range(0, sorted.length)
            .filter(at -> at == 0 || sorted[at] != sorted[at - 1])
            .mapToLong(at -> sorted[at])
            .toArray();
    double[] coordinates = new double[3 * ids.length];
    BitSet placed = new BitSet();
    PrimitiveIterator.OfDouble angles = degrees.build().iterator();
    nodeIds
        .build()
        .forEachOrdered(
            id -> {
              Vector3 point = Vector3.ofDegrees(angles.nextDouble(), angles.nextDouble());
              int vertex = Arrays.binarySearch(ids, id);
              if (vertex >= 0) {
                placed.set(vertex);
                System.arraycopy(
                    new double[] {point.x(), point.y(), point.z()}, 0, coordinates, 3 * vertex, 3);
              }
            });
    int[] vertices = Arrays.stream(ends).mapToInt(id -> Arrays.binarySearch(ids, id)).toArray();
    int[] whole =
        IntStream.range(0, vertices.length)
            .filter(end -> placed.get(vertices[end]) && placed.get(vertices[end ^ 1]))
            .map(end -> vertices[end])
            .toArray();
    if (whole.length == 0) {
      throw new StoreException.Invalid("it has no way with a highway tag and two of its nodes");
    }
    return new Segments(coordinates, whole);
  }

  private static String attribute(XMLStreamReader xml, String name) {
    return Objects.toString(xml.getAttributeValue(null, name), "");
  }

  private static double angle(String text, int limit) {
    double value = Double.parseDouble(text);
    if (!(Math.abs(value) <= limit)) {
      throw new NumberFormatException(text);
    }
    return value;
  }

  private static void requireAtMost(int count, int limit, String what) throws StoreException {
    if (count > limit) {
      throw new StoreException.Invalid("it has more than " + limit + " " + what + ADVICE);
    }
  }
}
