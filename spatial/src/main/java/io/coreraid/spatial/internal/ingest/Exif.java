package io.coreraid.spatial.internal.ingest;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.drew.imaging.FileType;
import com.drew.imaging.FileTypeDetector;
import com.drew.lang.ByteArrayReader;
import com.drew.lang.GeoLocation;
import com.drew.metadata.Metadata;
import com.drew.metadata.exif.ExifReader;
import com.drew.metadata.exif.ExifSubIFDDirectory;
import com.drew.metadata.exif.GpsDirectory;
import io.coreraid.spatial.internal.source.Place;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Coordinates;
import java.io.BufferedInputStream;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.TimeZone;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Reads the place and time of a photo from the start of its file. Every image format embeds EXIF as
 * a TIFF structure, which is found by its signature: a container's own parser would want the rest
 * of the file.
 */
final class Exif {
  static final String TAKEN = "taken";

  /**
   * TIFF and raw files start with it. JPEG and HEIF have the first mark, and PNG and WebP theirs.
   */
  private static final Pattern TIFF =
      Pattern.compile("(?s)(?:\\A|Exif\\x00\\x00|eXIf|EXIF....)(?=II[*RU][\\x00OS]|MM\\x00\\*)");

  private Exif() {}

  static boolean isImage(byte[] start) {
    try {
      FileType type =
          FileTypeDetector.detectFileType(new BufferedInputStream(new ByteArrayInputStream(start)));
      // Most raw formats have no media type.
      return type != FileType.Unknown
          && Objects.toString(type.getMimeType(), "image/").startsWith("image/");
    } catch (IOException | IndexOutOfBoundsException tooShort) {
      return false;
    }
  }

  /** The attributes that are there and make sense. A time with no offset is taken as UTC. */
  static Map<String, AttributeValue> attributesIn(byte[] start) {
    Map<String, AttributeValue> found = new HashMap<>();
    Matcher tiff = TIFF.matcher(new String(start, ISO_8859_1));
    if (!tiff.find()) {
      return found;
    }
    Metadata metadata = new Metadata();
    try {
      new ExifReader()
          .extract(
              new ByteArrayReader(Arrays.copyOfRange(start, tiff.end(), start.length)),
              metadata,
              0);
      for (GpsDirectory gps : metadata.getDirectoriesOfType(GpsDirectory.class)) {
        placeIn(gps).ifPresent(place -> found.putIfAbsent(Place.DEFAULT_KEY, place));
      }
      for (ExifSubIFDDirectory exif : metadata.getDirectoriesOfType(ExifSubIFDDirectory.class)) {
        timeIn(exif).ifPresent(time -> found.putIfAbsent(TAKEN, time));
      }
    } catch (RuntimeException | StackOverflowError damaged) {
      // The library throws these on damaged EXIF, which is common and must not stop the other
      // photos.
      return found;
    }
    return found;
  }

  /** A camera without a fix writes zeros. */
  private static Optional<AttributeValue> placeIn(GpsDirectory gps) {
    GeoLocation place = gps.getGeoLocation();
    return place == null || place.isZero()
        ? Optional.empty()
        : Coordinates.parse(
                String.format(Locale.ROOT, "%.8f,%.8f", place.getLatitude(), place.getLongitude()))
            .map(point -> new AttributeValue(AttributeValue.Type.POINT, point.toString()));
  }

  /** So does one whose clock has not been set. */
  private static Optional<AttributeValue> timeIn(ExifSubIFDDirectory exif) {
    return Optional.ofNullable(exif.getDateOriginal(TimeZone.getTimeZone(ZoneOffset.UTC)))
        .flatMap(date -> AttributeValue.time(date.toInstant().toString()))
        .filter(time -> time.isAfter(Instant.parse("1800-01-01T00:00:00Z")))
        .map(AttributeValue::of);
  }
}
