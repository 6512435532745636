package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.io.Pipeline;
import java.io.IOException;
import java.util.List;
import java.util.zip.CRC32C;

/** A key and its value. In a commit, an empty value removes the key. */
public final class Entry {
  private final byte[] key;
  private final byte[] value;

  /** Neither array is copied. */
  public Entry(byte[] key, byte[] value) {
    this.key = key;
    this.value = value;
  }

  public byte[] key() {
    return key;
  }

  public byte[] value() {
    return value;
  }

  int checksum() {
    CRC32C crc = new CRC32C();
    crc.update(key.length);
    crc.update(key);
    crc.update(value);
    return (int) crc.getValue();
  }

  /** Entries, given to a receiver one by one. */
  public interface Source {
    void forEach(Pipeline.Receiver<Entry> receiver) throws IOException;

    static Source of(List<Entry> entries) {
      return receiver -> {
        for (Entry entry : entries) {
          receiver.accept(entry);
        }
      };
    }
  }
}
