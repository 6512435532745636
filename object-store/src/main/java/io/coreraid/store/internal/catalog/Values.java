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

/** The values of the catalog, to bytes and back. docs/format.md lists the fields. */
public final class Values {
  private Values() {}

  static byte[] encode(Settings settings) {
    WireWriter out = new WireWriter().int64(settings.store());
    return GroupWire.write(out, settings.shape()).number(settings.blockBytes()).toBytes();
  }

  static byte[] encode(NodeEntry node) {
    return new WireWriter().int64(node.disk()).text(node.location()).toBytes();
  }

  static byte[] encode(ObjectEntry object) {
    WireWriter out = new WireWriter().number(object.size());
    Instant modified = object.modified();
    out.int64(modified.getEpochSecond()).number(modified.getNano());
    out.number(object.mode()).number(object.spans().size());
    long end = 0;
    for (Span span : object.spans()) {
      if (span.offset() < end || span.end() > object.size()) {
        throw new IllegalStateException(
            "the spans of " + object.name() + " overlap or run past its end");
      }
      out.number(span.offset() - end).number(span.length());
      out.number(span.group()).number(span.row()).number(span.rowOffset());
      end = span.end();
    }
    out.text(object.metadata().etag()).number(object.metadata().fields().size());
    object.metadata().fields().forEach((name, text) -> out.text(name).text(text));
    object.lineage().writeTo(out);
    object.metadata().userAttributes().writeTo(out);
    return out.toBytes();
  }

  static byte[] encode(GroupEntry entry) {
    WireWriter out = GroupWire.write(new WireWriter(), entry.group().shape());
    entry.ring().forEach(out::number);
    entry
        .rows()
        .forEach(
            row -> out.number(row.blockBytes()).number(row.usedBytes()).number(row.liveBytes()));
    GroupWire.write(out, entry.group().blocks());
    return (entry.hasForeignData() ? out.number(1) : out).toBytes();
  }

  static Settings settings(byte[] value) throws StoreException {
    WireReader in = new WireReader(value);
    return new Settings(in.int64(), GroupWire.shape(in), (int) in.number(Limits.MAX_BLOCK_BYTES));
  }

  static NodeEntry node(int id, byte[] value) throws StoreException {
    WireReader in = new WireReader(value);
    return new NodeEntry(id, in.int64(), in.text());
  }

  static ObjectEntry object(String name, byte[] value) throws StoreException {
    WireReader in = new WireReader(value);
    long size = in.number(Limits.MAX_OBJECT_BYTES);
    long seconds = in.int64();
    in.check(seconds >= Instant.MIN.getEpochSecond() && seconds <= Instant.MAX.getEpochSecond());
    Instant modified = Instant.ofEpochSecond(seconds, in.number(999_999_999));
    int mode = (int) in.number(ObjectEntry.NO_MODE);
    List<Span> spans = new ArrayList<>();
    long end = 0;
    for (int count = in.count(); count > 0; count--) {
      long offset = end + in.number(size - end);
      Span span =
          new Span(
              offset, in.number(size - offset), in.number(), (int) in.number(254), in.number());
      spans.add(span);
      end = span.end();
    }
    Metadata metadata = in.hasMore() ? metadata(in) : Metadata.derivedFrom(value);
    if (!in.hasMore()) {
      return new ObjectEntry(name, size, modified, mode, spans, metadata);
    }
    Lineage lineage = Lineage.read(in, size);
    return new ObjectEntry(
        name,
        size,
        modified,
        mode,
        spans,
        new Metadata(metadata.etag(), metadata.fields(), UserAttributes.read(in)),
        lineage);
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
}
