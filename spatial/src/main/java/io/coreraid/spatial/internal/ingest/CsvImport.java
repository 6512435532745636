package io.coreraid.spatial.internal.ingest;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.attributes.AttributeChange;
import io.coreraid.store.internal.attributes.AttributeEditor;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Sets attributes from the rows of a CSV file, in one commit. An empty cell changes nothing. */
public final class CsvImport {
  private static final int MAX_BYTES = 64 << 20;

  /** How many objects the file names, and how many of them changed. */
  public record Imported(
      long objects, long changed, @Doc("In which the file was read") String encoding) {}

  private CsvImport() {}

  /** Reads a file whole, or throws if it is too large. */
  public static byte[] read(InputStream in) throws IOException {
    byte[] file = in.readNBytes(MAX_BYTES + 1);
    if (file.length > MAX_BYTES) {
      throw new StoreException.Invalid("a CSV file has at most 64 MiB; split it");
    }
    return file;
  }

  /** If a row is bad, the exception names it and nothing changes. */
  public static Imported run(
      OperationContext context, String bucket, byte[] file, @Nullable String encoding)
      throws IOException {
    CsvText csv = CsvText.decode(file, encoding);
    List<CsvRows.Row> rows = CsvRows.of(csv, context.engine().environment().warnings());
    return context.change(
        transaction -> {
          transaction.catalog().requireBucket(bucket);
          rows.forEach(row -> transaction.catalog().claimObject(bucket, row.name()));
          long changed = 0;
          for (CsvRows.Row row : rows) {
            try {
              changed +=
                  AttributeEditor.stage(
                          transaction, bucket, row.name(), AttributeChange.setting(row.values()))
                      ? 1
                      : 0;
            } catch (StoreException.Invalid | StoreException.NotFound | StoreException.Refused e) {
              throw CsvRows.at(row.number(), e.getMessage());
            }
          }
          transaction.commit();
          return new Imported(rows.size(), changed, csv.charset().name());
        });
  }
}
