package io.coreraid.store.internal.uploads;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.objects.Put;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.regex.Pattern;

/**
 * Multipart uploads in the catalog. A transaction must claim an upload's record before changing the
 * upload; {@link #find} does so.
 */
public final class MultipartUploads {
  private static final String RECORDS = "u/";
  private static final String PARTS = "p/";
  private static final String BUCKET = ":bucket";
  private static final String NAME = ":name";
  private static final int TIME_DIGITS = 12;
  private static final Pattern ID = Pattern.compile("[0-9a-f]{28}");

  /**
   * An upload that has begun.
   *
   * @param id begins with the upload's start time, so that ids sort by age
   * @param fields the metadata fields that the completed object will have
   */
  public record Upload(
      String id, String bucket, String name, Instant lastActive, Map<String, String> fields) {
    public Instant initiated() {
      return Instant.ofEpochMilli(HexFormat.fromHexDigitsToLong(id, 0, TIME_DIGITS));
    }
  }

  private MultipartUploads() {}

  public static Upload begin(
      Transaction transaction, String bucket, String name, Map<String, String> fields)
      throws IOException {
    HexFormat hex = HexFormat.of();
    String id =
        hex.toHexDigits(transaction.now().toEpochMilli(), TIME_DIGITS)
            + hex.toHexDigits(transaction.random().nextLong());
    // This claim conflicts with the removal of the bucket.
    transaction.catalog().claimObject(bucket, name);
    Upload upload = new Upload(id, bucket, name, transaction.now(), fields);
    touch(transaction, upload);
    return upload;
  }

  public static Optional<Upload> find(Catalog catalog, String id) throws IOException {
    if (!ID.matcher(id).matches()) {
      return Optional.empty();
    }
    catalog.claimObject(Catalog.UPLOADS, RECORDS + id);
    return catalog.findObject(Catalog.UPLOADS, RECORDS + id).map(MultipartUploads::upload);
  }

  public static void forEach(Catalog catalog, Pipeline.Receiver<Upload> receiver)
      throws IOException {
    catalog.forEachObject(Catalog.UPLOADS, RECORDS, record -> receiver.accept(upload(record)));
  }

  /** The upload's parts by their numbers. */
  public static NavigableMap<Integer, ObjectEntry> of(Catalog catalog, Upload upload)
      throws IOException {
    String prefix = PARTS + upload.id + "/";
    NavigableMap<Integer, ObjectEntry> parts = new TreeMap<>();
    catalog.forEachObject(
        Catalog.UPLOADS,
        prefix,
        part -> parts.put(Integer.valueOf(part.name().substring(prefix.length())), part));
    return parts;
  }

  /** Stores a staged upload as a part, replacing any part with that number, and commits. */
  public static void add(
      Transaction transaction, Upload upload, int number, StagedUpload bytes, Metadata metadata)
      throws IOException {
    Put put = Put.staging(transaction, upload.bucket);
    List<Span> spans = bytes.take(transaction, put, RowAllocator.Sharing.PREFER_OWN);
    put.attach(
        new ObjectEntry(
            PARTS + upload.id + "/" + number,
            bytes.size(),
            transaction.now(),
            ObjectEntry.NO_MODE,
            spans,
            metadata));
    touch(transaction, upload);
    put.commit();
  }

  /**
   * Joins the chosen parts into the object, drops the other parts, and commits. No block is copied.
   */
  public static ObjectEntry complete(
      Transaction transaction, Upload upload, List<ObjectEntry> chosen, Metadata metadata)
      throws IOException {
    Put put = new Put(transaction, upload.bucket);
    List<Span> spans = new ArrayList<>();
    long size = 0;
    for (ObjectEntry part : chosen) {
      size += moveSpans(transaction.catalog(), part, size, spans);
    }
    ObjectEntry object =
        put.attach(
            new ObjectEntry(
                upload.name, size, transaction.now(), ObjectEntry.NO_MODE, spans, metadata));
    drop(transaction, upload, put);
    put.commit();
    return object;
  }

  public static void abort(Transaction transaction, Upload upload) throws IOException {
    abortAll(transaction, List.of(upload.id), same -> true);
  }

  /** The ids of the uploads that pass a test. */
  public static List<String> idsWhere(Catalog catalog, Predicate<Upload> test) throws IOException {
    List<String> ids = new ArrayList<>();
    forEach(catalog, upload -> ids.addAll(test.test(upload) ? List.of(upload.id) : List.of()));
    return ids;
  }

  /** Aborts those of some uploads that still exist and pass a test, and commits. */
  public static boolean abortAll(Transaction transaction, List<String> ids, Predicate<Upload> test)
      throws IOException {
    Put put = new Put(transaction, Catalog.UPLOADS);
    for (String id : ids) {
      Optional<Upload> upload = find(transaction.catalog(), id).filter(test);
      if (upload.isPresent()) {
        drop(transaction, upload.get(), put);
      }
    }
    put.commit();
    return true;
  }

  /** Aborts the uploads that have neither begun nor received a part since a time. */
  public static void abortIdle(Engine engine, Instant since) throws IOException {
    Predicate<Upload> idle = upload -> upload.lastActive.isBefore(since);
    for (String id : engine.query(snapshot -> idsWhere(snapshot.catalog(), idle))) {
      engine.change(transaction -> abortAll(transaction, List.of(id), idle));
    }
  }

  /**
   * Removes a hidden piece or part from the catalog, and adds its spans to {@code into}, shifted by
   * {@code offset}. Returns its size in bytes.
   */
  static long moveSpans(Catalog catalog, ObjectEntry hidden, long offset, List<Span> into) {
    catalog.removeObject(Catalog.UPLOADS, hidden.name());
    hidden.spans().forEach(span -> into.add(span.shift(offset)));
    return hidden.size();
  }

  private static void drop(Transaction transaction, Upload upload, Put put) throws IOException {
    Catalog catalog = transaction.catalog();
    for (ObjectEntry part : of(catalog, upload).values()) {
      put.drop(part);
    }
    catalog.removeObject(Catalog.UPLOADS, RECORDS + upload.id);
  }

  private static void touch(Transaction transaction, Upload upload) throws IOException {
    Map<String, String> fields = new HashMap<>(upload.fields);
    fields.put(BUCKET, upload.bucket);
    fields.put(NAME, upload.name);
    transaction
        .catalog()
        .putObject(
            Catalog.UPLOADS,
            new ObjectEntry(
                RECORDS + upload.id,
                0,
                transaction.now(),
                ObjectEntry.NO_MODE,
                List.of(),
                new Metadata("", fields)));
  }

  private static Upload upload(ObjectEntry record) {
    Map<String, String> fields = new HashMap<>(record.metadata().fields());
    return new Upload(
        record.name().substring(RECORDS.length()),
        requireNonNull(fields.remove(BUCKET)),
        requireNonNull(fields.remove(NAME)),
        record.modified(),
        fields);
  }
}
