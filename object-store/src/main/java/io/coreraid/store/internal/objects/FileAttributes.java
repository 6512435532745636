package io.coreraid.store.internal.objects;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.schema.Doc;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a file system keeps with a file or a directory. Null stands for what is not known, or is to
 * stay as it is. The store enforces none of it.
 */
public record FileAttributes(
    @Doc("Permission bits, and 512 for the sticky bit") @Nullable Integer mode,
    @Nullable String owner,
    @Nullable String group,
    @Nullable Instant modified,
    @Nullable Instant accessed,
    @Doc("What jobs split the file by") @Nullable Long blockSize) {
  public static final FileAttributes NONE = new FileAttributes(null, null, null, null, null, null);

  private static final int STICKY_BIT = 01000;
  static final int MAX_NAME_CHARS = 255;

  // The fields of the metadata that hold them.
  static final String STICKY = Metadata.FILE + "sticky";
  static final String OWNER = Metadata.FILE + "owner";
  static final String GROUP = Metadata.FILE + "group";
  private static final String ACCESSED = Metadata.FILE + "accessed";
  private static final String BLOCK_SIZE = Metadata.FILE + "block-size";

  public static FileAttributes of(ObjectEntry entry) {
    Map<String, String> fields = entry.metadata().fields();
    return new FileAttributes(
        entry.mode() == ObjectEntry.NO_MODE
            ? null
            : entry.mode() + (fields.containsKey(STICKY) ? STICKY_BIT : 0),
        fields.get(OWNER),
        fields.get(GROUP),
        entry.modified(),
        Optional.ofNullable(fields.get(ACCESSED)).map(Instant::parse).orElse(null),
        Optional.ofNullable(fields.get(BLOCK_SIZE)).map(Long::valueOf).orElse(null));
  }

  void check() throws StoreException {
    if ((mode != null && (mode < 0 || mode >= 2 * STICKY_BIT))
        || (blockSize != null && blockSize <= 0)
        || Stream.of(owner, group)
            .anyMatch(name -> name != null && (name.isEmpty() || name.length() > MAX_NAME_CHARS))) {
      throw new StoreException.Invalid(
          "give a mode of at most 01777, a block size above 0, and an owner and a group of 1 to "
              + MAX_NAME_CHARS
              + " characters");
    }
  }

  /** These attributes for something new in a directory, whose group it takes unless it has one. */
  FileAttributes in(FileAttributes directory) {
    return new FileAttributes(
        mode, owner, group != null ? group : directory.group, modified, accessed, blockSize);
  }

  /**
   * The attributes of a directory that is made on the way to something with these. As in HDFS, it
   * takes its parent's mode, and its owner can use it.
   */
  FileAttributes onTheWayFrom(FileAttributes parent) {
    return owner == null
        ? NONE
        : new FileAttributes(
            parent.mode == null ? null : (parent.mode | 0300) & 0777,
            owner,
            parent.group,
            null,
            null,
            null);
  }

  ObjectEntry applyTo(ObjectEntry entry) {
    Map<String, String> fields = new HashMap<>(entry.metadata().fields());
    set(fields, OWNER, owner);
    set(fields, GROUP, group);
    set(fields, ACCESSED, accessed);
    set(fields, BLOCK_SIZE, blockSize);
    if (mode != null) {
      fields.compute(STICKY, (same, old) -> mode >= STICKY_BIT ? "1" : null);
    }
    return new ObjectEntry(
        entry.name(),
        entry.size(),
        Objects.requireNonNullElse(modified, entry.modified()),
        mode == null ? entry.mode() : mode % STICKY_BIT,
        entry.spans(),
        new Metadata(entry.metadata().etag(), fields, entry.metadata().userAttributes()),
        entry.lineage());
  }

  private static void set(Map<String, String> fields, String field, @Nullable Object value) {
    if (value != null) {
      fields.put(field, value.toString());
    }
  }
}
