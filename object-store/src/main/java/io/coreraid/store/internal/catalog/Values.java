package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The values of the catalog, to bytes and back. docs/format.md lists the fields. */
public final class Values {
  /** Added to an object's permissions if its spans are in pages. */
  private static final int PAGED = 02000;

  /** An object's entry. If it has {@code pages}, then {@code object} lacks its spans. */
  record StoredObject(ObjectEntry object, SpanPages.@Nullable Summary pages) {
    long ownBytes() {
      return pages == null ? object.ownBytes() : pages.ownBytes();
    }
  }

  private static final DecodedGroups DECODED = new DecodedGroups();

  private Values() {}

  static byte[] encode(Settings settings) {
    WireWriter out = new WireWriter().int64(settings.store());
    GroupWire.write(out, settings.shape()).number(settings.blockBytes());
    return (settings.encrypted() ? out.int64(settings.keyId()) : out).toBytes();
  }

  static byte[] encode(NodeEntry node) {
    return new WireWriter().int64(node.disk()).text(node.location()).toBytes();
  }

  static byte[] encode(ObjectEntry object) {
    return encode(object, null);
  }

  /** With {@code pages}, the value has that summary in place of the spans. */
  static byte[] encode(ObjectEntry object, SpanPages.@Nullable Summary pages) {
    WireWriter out = new WireWriter().number(object.size());
    Instant modified = object.modified();
    out.int64(modified.getEpochSecond()).number(modified.getNano());
    if (pages == null) {
      requireOrderedSpans(object);
      writeSpans(out.number(object.mode()), object.spans(), 0);
    } else {
      out.number(object.mode() + PAGED).number(pages.ownBytes()).int32(pages.checksum());
    }
    out.text(object.metadata().etag()).number(object.metadata().fields().size());
    object.metadata().fields().forEach((name, text) -> out.text(name).text(text));
    object.lineage().writeTo(out);
    object.metadata().userAttributes().writeTo(out);
    return out.toBytes();
  }

  static byte[] encode(GroupEntry entry) {
    WireWriter out = GroupWire.write(new WireWriter(4096), entry.group().shape());
    entry.ring().forEach(out::number);
    entry
        .rows()
        .forEach(
            row -> out.number(row.blockBytes()).number(row.usedBytes()).number(row.liveBytes()));
    GroupWire.write(out, entry.group().blocks());
    byte[] value = (entry.hasForeignData() ? out.number(1) : out).toBytes();
    DECODED.keep(value, entry);
    return value;
  }

  static Settings settings(byte[] value) throws StoreException {
    WireReader in = new WireReader(value);
    return new Settings(
        in.int64(),
        GroupWire.shape(in),
        (int) in.number(Limits.MAX_BLOCK_BYTES),
        in.hasMore() ? in.int64() : 0);
  }

  static NodeEntry node(int id, byte[] value) throws StoreException {
    WireReader in = new WireReader(value);
    return new NodeEntry(id, in.int64(), in.text());
  }

  /** An object whose spans are in its entry. */
  static ObjectEntry object(String name, byte[] value) throws StoreException {
    StoredObject stored = storedObject(name, value);
    new WireReader(value).check(stored.pages == null);
    return stored.object;
  }

  static boolean hasPages(byte[] value) throws StoreException {
    if (value.length == 0) {
      return false;
    }
    WireReader in = new WireReader(value);
    in.number();
    in.int64();
    in.number();
    return in.number() >= PAGED;
  }

  static StoredObject storedObject(String name, byte[] value) throws StoreException {
    WireReader in = new WireReader(value);
    long size = in.number(Limits.MAX_OBJECT_BYTES);
    long seconds = in.int64();
    in.check(seconds >= Instant.MIN.getEpochSecond() && seconds <= Instant.MAX.getEpochSecond());
    Instant modified = Instant.ofEpochSecond(seconds, in.number(999_999_999));
    int flagged = (int) in.number(PAGED + ObjectEntry.NO_MODE);
    int mode = flagged % PAGED;
    in.check(mode <= ObjectEntry.NO_MODE);
    SpanPages.Summary pages =
        flagged < PAGED ? null : new SpanPages.Summary(in.number(size), in.int32());
    List<Span> spans = pages == null ? readSpans(in, 0, size) : List.of();
    Metadata metadata = in.hasMore() ? metadata(in) : Metadata.derivedFrom(value);
    Lineage lineage = Lineage.UNKNOWN;
    if (in.hasMore()) {
      lineage = Lineage.read(in, size);
      metadata = new Metadata(metadata.etag(), metadata.fields(), UserAttributes.read(in));
    }
    return new StoredObject(
        new ObjectEntry(name, size, modified, mode, spans, metadata, lineage), pages);
  }

  static void requireOrderedSpans(ObjectEntry object) {
    long end = 0;
    for (Span span : object.spans()) {
      if (span.offset() < end || span.end() > object.size()) {
        throw new IllegalStateException(
            "the spans of " + object.name() + " overlap or run past its end");
      }
      end = span.end();
    }
  }

  /** The first span's gap is counted from {@code start}. */
  static WireWriter writeSpans(WireWriter out, List<Span> spans, long start) {
    out.number(spans.size());
    long end = start;
    for (Span span : spans) {
      out.number(span.offset() - end).number(span.length());
      out.number(span.group()).number(span.row()).number(span.rowOffset());
      end = span.end();
    }
    return out;
  }

  static List<Span> readSpans(WireReader in, long start, long size) throws StoreException {
    List<Span> spans = new ArrayList<>();
    long end = start;
    for (int count = in.count(); count > 0; count--) {
      long offset = end + in.number(size - end);
      Span span =
          new Span(
              offset, in.number(size - offset), in.number(), (int) in.number(254), in.number());
      spans.add(span);
      end = span.end();
    }
    return spans;
  }

  private static Metadata metadata(WireReader in) throws StoreException {
    String etag = in.text();
    Map<String, String> fields = new HashMap<>();
    for (int count = in.count(); count > 0; count--) {
      fields.put(in.text(), in.text());
    }
    return new Metadata(etag, fields);
  }

  public static GroupEntry group(long id, byte[] value) throws StoreException {
    GroupEntry entry = DECODED.find(id, value);
    if (entry == null) {
      entry = decodeGroup(id, value);
      DECODED.keep(value, entry);
    }
    return entry;
  }

  static GroupEntry decodeGroup(long id, byte[] value) throws StoreException {
    WireReader in = new WireReader(value);
    Shape shape = GroupWire.shape(in);
    List<Integer> ring = new ArrayList<>();
    while (ring.size() < shape.n()) {
      ring.add(in.smallNumber());
    }
    List<Row> rows = new ArrayList<>();
    while (rows.size() < shape.t()) {
      rows.add(new Row((int) in.number(Limits.MAX_BLOCK_BYTES), in.number(), in.number()));
    }
    return new GroupEntry(
        new Group(id, shape, GroupWire.blocks(in, id, shape)),
        ring,
        rows,
        in.hasMore() && in.number(1) == 1);
  }

  /** The spans that an entry holds itself, be it an object's or a page of spans. */
  static List<Span> spansOf(byte[] key, byte[] value) throws StoreException {
    return Keys.startsWith(key, Keys.SPAN_PAGES)
        ? readSpans(new WireReader(value), Keys.numberOf(key), Limits.MAX_OBJECT_BYTES)
        : storedObject("", value).object.spans();
  }
}
