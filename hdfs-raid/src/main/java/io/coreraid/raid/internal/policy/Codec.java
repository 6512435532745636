package io.coreraid.raid.internal.policy;

import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import java.util.List;

/**
 * One of HDFS-RAID's codecs.
 *
 * @param directory where HDFS-RAID put its parity files
 * @param readable whether those files are in a code and a layout that we can decode
 */
public record Codec(String id, int k, int m, String directory, int priority, boolean readable) {
  public static final List<Codec> DEFAULTS =
      List.of(
          new Codec("rs", 10, 4, "/raidrs", 300, true),
          new Codec("xor", 10, 1, "/raid", 100, true));

  /**
   * The default shape for this codec. A column repair reads t blocks and a row repair reads k, so t
   * is about half of k.
   */
  public Shape shape() {
    return new Shape(k + m, k, Math.min(k + m - 1, Math.max(2, k / 2)));
  }

  public static Codec named(List<Codec> codecs, String id) throws StoreException {
    return codecs.stream()
        .filter(codec -> codec.id.equalsIgnoreCase(id))
        .findFirst()
        .orElseThrow(
            () ->
                new StoreException.Invalid(
                    "no codec '" + id + "'; there are " + codecs.stream().map(Codec::id).toList()));
  }
}
