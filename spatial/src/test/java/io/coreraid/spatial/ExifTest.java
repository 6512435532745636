package io.coreraid.spatial;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.spatial.internal.ingest.ExifExtraction;
import io.coreraid.store.Attributes;
import io.coreraid.store.Point;
import io.coreraid.store.Store;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.testing.Atlas;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ExifTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  /**
   * A TIFF structure with a time at +02:00, and a place at so many degrees and 30 minutes south and
   * west.
   */
  private static byte[] tiff(int degrees) {
    ByteBuffer out = ByteBuffer.allocate(180).put("MM\0*".getBytes(UTF_8)).putInt(8);
    directory(out, new int[][] {{0x8769, 4, 1, 38}, {0x8825, 4, 1, 68}});
    directory(out, new int[][] {{0x9003, 2, 20, 122}, {0x9011, 2, 7, 142}});
    directory(
        out,
        new int[][] {{1, 2, 2, 'S' << 24}, {2, 5, 3, 150}, {3, 2, 2, 'W' << 24}, {4, 5, 3, 150}});
    out.put("2026:06:21 14:30:00\0+02:00\0\0".getBytes(UTF_8));
    return out.putInt(degrees).putInt(1).putInt(30).putInt(1).putInt(0).putInt(1).array();
  }

  private static void directory(ByteBuffer out, int[][] entries) {
    out.putShort((short) entries.length);
    for (int[] entry : entries) {
      out.putShort((short) entry[0]).putShort((short) entry[1]).putInt(entry[2]).putInt(entry[3]);
    }
    out.putInt(0);
  }

  private static byte[] file(String start, byte[] tiff, int size) {
    return ByteBuffer.wrap(Noise.bytes(1, size)).put(start.getBytes(ISO_8859_1)).put(tiff).array();
  }

  private static byte[] jpeg(byte[] tiff, int size) {
    return file("\377\330\377\341\0\274Exif\0\0", tiff, size);
  }

  @Test
  void photosGetTheirPlaceAndTimeFromTheirStart() throws IOException {
    Rig rig = Atlas.create(directory);
    Map<String, byte[]> photos =
        Map.of(
            "p/a.jpg", jpeg(tiff(12), 8 << 20),
            "p/b.tif", file("", tiff(12), 500),
            "p/c.png",
                file("\211PNG\r\n\32\n\0\0\0\rIHDR0123456789abcdefg\0\0\0\264eXIf", tiff(12), 500),
            "p/d.webp", file("RIFF\354\1\0\0WEBPEXIF\264\0\0\0", tiff(12), 500),
            "p/e.heic", file("\0\0\0\30ftypheic\0\0\0\0mif1heic\0\0\0\6Exif\0\0", tiff(12), 500));
    rig.putAll(photos);
    rig.putAll(
        Map.of(
            "p/own.jpg",
            jpeg(tiff(12), 500),
            "p/absurd.jpg",
            jpeg(tiff(95), 500),
            "p/empty",
            new byte[0],
            "p/a.tar",
            file("tar Exif\0\0", tiff(12), 500),
            "outside.jpg",
            jpeg(tiff(12), 500)));
    Attributes attributes = Store.open(rig.engine.directory().path()).attributes(Rig.BUCKET);
    attributes.set("p/own.jpg", Map.of("location", new Point(1, 2)));
    OperationContext context = rig.context();

    assertThat(new ExifExtraction(context, Rig.BUCKET, "p/", false).run())
        .isEqualTo(new ExifExtraction.Extracted(9, 7, 0));
    assertThat(context.outcome(true).bytesRead()).isLessThan(400 << 10);
    for (String name : photos.keySet()) {
      assertThat(attributes.get(name))
          .containsEntry("location", new Point(-12.5, -12.5))
          .containsEntry("taken", Instant.parse("2026-06-21T12:30:00Z"));
    }
    assertThat(attributes.get("p/own.jpg")).containsEntry("location", new Point(1, 2));
    assertThat(attributes.get("p/absurd.jpg")).containsKey("taken").doesNotContainKey("location");
    assertThat(Atlas.open(rig).extractExif("p/")).isZero();
    assertThat(new ExifExtraction(context, Rig.BUCKET, "", true).run().changed()).isEqualTo(2);
  }

  @Test
  void damagedExifStopsNothing() throws IOException {
    Random random = new Random(1);
    Map<String, byte[]> photos = new HashMap<>(Map.of("whole", jpeg(tiff(12), 300)));
    for (int number = 0; number < 1500; number++) {
      byte[] tiff = tiff(12);
      random.ints(3, 4, tiff.length).forEach(at -> tiff[at] = (byte) random.nextInt(256));
      photos.put(
          "p" + number, Arrays.copyOf(jpeg(tiff, 300), number % 5 == 0 ? number % 300 : 300));
    }
    Rig rig = Atlas.create(directory);
    rig.putAll(photos);

    assertThat(new ExifExtraction(rig.context(), Rig.BUCKET, "", false).run().objects())
        .isEqualTo(1501);
    assertThat(Atlas.open(rig).near(new Point(-12.5, -12.5)).where("name = 'whole'").find())
        .hasSize(1);
  }
}
