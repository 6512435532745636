package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.io.Pipeline;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Reads and writes objects' entries, with their {@link SpanPages}. It remembers the objects that it
 * last parsed or wrote, since each change looks its object up several times. Not thread-safe.
 */
final class ObjectTable {
  private static final int MAX_CACHED_OBJECTS = 256;

  /** Valid for as long as the entry has this value. */
  private record Parsed(ByteBuffer value, ObjectEntry object, SpanPages pages) {}

  private final WriteBatch batch;
  private final Map<ByteBuffer, Parsed> cache = new HashMap<>();
  private long cachedSpans;

  /** Objects that were removed and may have left pages, which go before the commit. */
  private final Set<byte[]> removed = new TreeSet<>(Arrays::compareUnsigned);

  ObjectTable(WriteBatch batch) {
    this.batch = batch;
    batch.beforeCommit(this::removeLeftPages);
  }

  Optional<ObjectEntry> find(byte[] key) throws IOException {
    byte[] value = batch.get(key);
    return value.length == 0 ? Optional.empty() : Optional.of(parse(key, value).object);
  }

  /** Gives the object of an entry that a scan has found. */
  void give(Entry entry, Pipeline.Receiver<ObjectEntry> receiver) throws IOException {
    // A scan may show an entry that has since changed, and its pages would no longer match.
    Optional<ObjectEntry> object =
        Values.hasPages(entry.value())
            ? find(entry.key())
            : Optional.of(Values.object(Keys.nameOf(entry.key()), entry.value()));
    if (object.isPresent()) {
      receiver.accept(object.get());
    }
  }

  void put(byte[] key, ObjectEntry object) throws IOException {
    batch.claim(key);
    if (removed.remove(key)) {
      SpanPages.removeAll(batch, key);
    }
    byte[] old = batch.get(key);
    SpanPages pages = Values.hasPages(old) ? parse(key, old).pages : SpanPages.NONE;
    byte[] value;
    if (object.spans().size() > SpanPages.MAX_INLINE_SPANS) {
      pages = pages.write(batch, key, object);
      value = Values.encode(object, pages.summary());
    } else {
      value = Values.encode(object);
      if (!pages.isEmpty()) {
        SpanPages.removeAll(batch, key);
      }
      pages = SpanPages.NONE;
    }
    batch.put(key, value);
    remember(key, new Parsed(ByteBuffer.wrap(value), object, pages));
  }

  void remove(byte[] key) {
    batch.remove(key);
    Parsed known = forget(key);
    if (known == null || !known.pages.isEmpty()) {
      removed.add(key);
    }
  }

  private boolean removeLeftPages() throws IOException {
    for (byte[] key : removed) {
      SpanPages.removeAll(batch, key);
    }
    removed.clear();
    return true;
  }

  private Parsed parse(byte[] key, byte[] value) throws IOException {
    Parsed parsed = cache.get(ByteBuffer.wrap(key));
    if (parsed == null || !parsed.value.equals(ByteBuffer.wrap(value))) {
      Values.StoredObject stored = Values.storedObject(Keys.nameOf(key), value);
      ObjectEntry object = stored.object();
      SpanPages pages = SpanPages.NONE;
      SpanPages.Summary summary = stored.pages();
      if (summary != null) {
        pages = SpanPages.read(batch, key, object.size(), summary);
        object = object.withSpans(pages.spans());
      }
      parsed = new Parsed(ByteBuffer.wrap(value), object, pages);
      remember(key, parsed);
    }
    return parsed;
  }

  private void remember(byte[] key, Parsed parsed) {
    forget(key);
    int spans = parsed.object.spans().size();
    if (cache.size() >= MAX_CACHED_OBJECTS || cachedSpans + spans > Limits.MAX_SPANS) {
      cache.clear();
      cachedSpans = 0;
    }
    cache.put(ByteBuffer.wrap(key), parsed);
    cachedSpans += spans;
  }

  private @Nullable Parsed forget(byte[] key) {
    Parsed old = cache.remove(ByteBuffer.wrap(key));
    cachedSpans -= old == null ? 0 : old.object.spans().size();
    return old;
  }
}
