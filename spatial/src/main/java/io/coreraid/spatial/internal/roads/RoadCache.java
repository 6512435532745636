package io.coreraid.spatial.internal.roads;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.crypto.Sealer;
import io.coreraid.blocks.internal.extent.Checksums;
import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.spatial.internal.source.ObjectStream;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.objects.Names;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.lang.ref.SoftReference;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Builds the graph of a map once for each version of its object. The last graph stays in memory,
 * and the last few in the store's directory, where they are encrypted if the store is. Any of those
 * files may be deleted at any time. Thread-safe.
 */
public final class RoadCache {
  private static final String DIRECTORY = "roads";
  private static final int FILES_KEPT = 8;

  /** Change it with the layout of a file, or with what counts as a road. */
  private static final int LAYOUT = 1;

  private record Loaded(String id, RoadGraph graph) {}

  private static volatile SoftReference<@Nullable Loaded> last = new SoftReference<>(null);

  private RoadCache() {}

  public static RoadGraph graphOf(Snapshot snapshot, String bucket, String name)
      throws IOException {
    ObjectEntry map =
        Names.file(snapshot.catalog(), bucket, name, "name an OpenStreetMap XML object");
    String id =
        UUID.nameUUIDFromBytes(
                List.of(
                        LAYOUT,
                        snapshot.catalog().settings().store(),
                        bucket,
                        name,
                        map.metadata().etag(),
                        map.size(),
                        map.modified())
                    .toString()
                    .getBytes(UTF_8))
            .toString();
    Loaded known = last.get();
    return known != null && known.id.equals(id) ? known.graph : load(snapshot, map, id);
  }

  /** One at a time, so that memory stays bounded and two queries do not build the same graph. */
  private static synchronized RoadGraph load(Snapshot snapshot, ObjectEntry map, String id)
      throws IOException {
    Loaded known = last.get();
    if (known != null && known.id.equals(id)) {
      return known.graph;
    }
    Path file = snapshot.directory().path().resolve(DIRECTORY).resolve(id);
    DataKey key =
        snapshot
            .environment()
            .vault()
            .key(snapshot.directory().path(), snapshot.catalog().settings().keyId());
    Segments segments = read(file, key);
    if (segments == null) {
      segments = OsmReader.read(map.name(), map.size(), new ObjectStream(snapshot, map));
      try {
        write(file, key, segments.toBytes());
      } catch (IOException e) {
        snapshot
            .environment()
            .warnings()
            .accept("cannot keep the graph of the roads: " + Failures.describe(e));
      }
    }
    RoadGraph graph = new RoadGraph(segments);
    last = new SoftReference<>(new Loaded(id, graph));
    return graph;
  }

  /** Null if the file is missing or damaged. */
  private static @Nullable Segments read(Path file, @Nullable DataKey key) {
    try (InputStream in = Files.newInputStream(file)) {
      byte[] check = in.readNBytes(key == null ? Integer.BYTES : DataKey.SALT_BYTES);
      byte[] body = in.readAllBytes();
      if (key != null) {
        return Segments.read(ByteBuffer.wrap(key.sealerFor(check).open(0, nameOf(file), body)));
      }
      return body.length > 0 && Arrays.equals(check, checksum(body))
          ? Segments.read(ByteBuffer.wrap(body))
          : null;
    } catch (IOException e) {
      return null;
    }
  }

  private static void write(Path file, @Nullable DataKey key, byte[] body) throws IOException {
    Path directory = Files.createDirectories(file.resolveSibling(""));
    Path partial = Files.createTempFile(directory, null, null);
    try {
      try (OutputStream out = Files.newOutputStream(partial)) {
        Sealer sealer = key == null ? null : key.newSealer();
        out.write(sealer == null ? checksum(body) : sealer.salt());
        out.write(sealer == null ? body : sealer.seal(0, nameOf(file), body));
      }
      Files.move(partial, file, StandardCopyOption.ATOMIC_MOVE);
    } finally {
      Files.deleteIfExists(partial);
    }
    try (Stream<Path> files = Files.list(directory)) {
      Map<Path, Long> ages =
          files.collect(Collectors.toMap(each -> each, each -> -each.toFile().lastModified()));
      for (Path old :
          ages.keySet().stream()
              .sorted(Comparator.comparing(ages::get))
              .skip(FILES_KEPT)
              .toList()) {
        Files.deleteIfExists(old);
      }
    }
  }

  private static byte[] nameOf(Path file) {
    return file.getFileName().toString().getBytes(UTF_8);
  }

  private static byte[] checksum(byte[] body) {
    return ByteBuffer.allocate(Integer.BYTES).putInt(Checksums.of(body, 0, body.length)).array();
  }
}
