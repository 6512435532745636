package io.coreraid.store.internal.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** The catalog's entries of one kind, by name, for a package that knows what their values mean. */
public record Keyspace(Catalog catalog, Kind kind) {
  /** A kind of entry, with the letter that its keys start with. */
  public enum Kind {
    VERSION_RULES("V"),
    BOOKINGS("R"),
    CAPACITY("T"),
    BUCKET_CONFIG("K");

    private final String letter;

    Kind(String letter) {
      this.letter = letter;
    }
  }

  /** Decodes an entry's value. */
  public interface Parser<T> {
    T parse(String name, WireReader value) throws StoreException;
  }

  public void claim(String name) {
    catalog.batch().claim(key(name));
  }

  public <T> Optional<T> find(String name, Parser<T> parser) throws IOException {
    byte[] value = catalog.batch().get(key(name));
    return value.length == 0
        ? Optional.empty()
        : Optional.of(parser.parse(name, new WireReader(value)));
  }

  public <T> List<T> all(Parser<T> parser) throws IOException {
    List<T> all = new ArrayList<>();
    catalog
        .batch()
        .scan(
            key(""),
            key(""),
            Long.MAX_VALUE,
            entry ->
                all.add(
                    parser.parse(
                        new String(entry.key(), UTF_8).substring(1),
                        new WireReader(entry.value()))));
    return all;
  }

  public void put(String name, WireWriter value) {
    catalog.batch().put(key(name), value.toBytes());
  }

  public void remove(String name) {
    catalog.batch().remove(key(name));
  }

  private byte[] key(String name) {
    return (kind.letter + name).getBytes(UTF_8);
  }
}
