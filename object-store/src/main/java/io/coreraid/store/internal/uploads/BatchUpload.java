package io.coreraid.store.internal.uploads;

import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.update.internal.Content;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Many objects that arrive one after another, and appear in one commit. Not thread-safe. */
public final class BatchUpload implements Closeable {
  private record Member(
      ObjectSummary object, StagedUpload staged, long offset, @Nullable String md5) {}

  private final OperationContext context;
  private final String bucket;

  /** Small objects are written end to end into this upload, which packs them into shared rows. */
  private final StagedUpload small;

  private final StagedUpload large;
  private final List<Member> members = new ArrayList<>();

  public BatchUpload(OperationContext context, Staging staging, String bucket) throws IOException {
    Limits.checkBucket(bucket);
    this.context = context;
    this.bucket = bucket;
    small = staging.newUpload(context.engine(), bucket);
    large = staging.newUpload(context.engine(), bucket);
  }

  /**
   * Adds an object, reading its content to the end. A size of -1 means unknown. A dry run reads the
   * content only if the size is unknown.
   */
  public void add(ObjectSummary object, InputStream content) throws IOException {
    Limits.checkName(object.name());
    large.expect(Math.max(0, object.size()));
    if (members.size() == Names.BATCH_OBJECTS) {
      throw new StoreException.Invalid(
          "one request takes at most " + Names.BATCH_OBJECTS + " objects");
    }
    if (context.isDryRun()) {
      long size =
          object.size() < 0 ? content.transferTo(OutputStream.nullOutputStream()) : object.size();
      members.add(
          new Member(
              new ObjectSummary(object.name(), size, object.modified(), object.mode()),
              large,
              0,
              null));
      return;
    }
    StagedUpload staged = object.size() >= 0 && object.size() < Put.SMALL_BYTES ? small : large;
    if (staged == large) {
      large.cut(RowAllocator.Sharing.SHARE);
    }
    long offset = staged.size();
    MessageDigest md5 = Digests.named("MD5");
    byte[] bytes =
        new byte[object.size() < 0 ? 64 << 10 : (int) Math.min(64 << 10, object.size() + 1)];
    for (int count; (count = content.read(bytes)) >= 0; ) {
      staged.write(bytes, 0, count);
      if (Put.isHashed(Math.max(object.size(), staged.size() - offset))) {
        md5.update(bytes, 0, count);
      }
    }
    long size = staged.size() - offset;
    if (object.size() >= 0 && size != object.size()) {
      throw new StoreException.Invalid(
          "'" + object.name() + "' came with " + size + " bytes, not " + object.size());
    }
    members.add(
        new Member(
            new ObjectSummary(object.name(), size, object.modified(), object.mode()),
            staged,
            offset,
            Put.isHashed(size) ? HexFormat.of().formatHex(md5.digest()) : null));
  }

  public Import.Result commit() throws IOException {
    small.finish();
    large.finish();
    long replaced =
        context.change(
            transaction -> {
              members.forEach(
                  member -> transaction.catalog().claimObject(bucket, member.object.name()));
              Put put = new Put(transaction, bucket);
              if (context.isDryRun()) {
                plan(put);
              } else {
                attach(
                    transaction,
                    put,
                    small,
                    members.size() > 1
                        ? RowAllocator.Sharing.PREFER_OWN
                        : RowAllocator.Sharing.SHARE);
                attach(transaction, put, large, RowAllocator.Sharing.SHARE);
              }
              put.commit();
              return put.replaced();
            });
    Names.Count files = Names.Count.NONE;
    for (Member member : members) {
      files = files.plus(member.object.name(), member.object.size());
    }
    return new Import.Result(
        files.objects(), members.size() - files.objects(), files.bytes(), replaced, 0);
  }

  private void plan(Put put) throws IOException {
    for (Member member : members) {
      ObjectSummary object = member.object;
      Content content = Content.zeros(object.size());
      put.add(object.name(), content, object.modified(), object.mode(), put.describe(content));
    }
  }

  private void attach(
      Transaction transaction, Put put, StagedUpload staged, RowAllocator.Sharing sharing)
      throws IOException {
    List<Span> all = staged.take(transaction, put, sharing);
    for (Member member : members) {
      if (member.staged == staged) {
        ObjectSummary object = member.object;
        List<Span> spans =
            Span.within(all, member.offset, member.offset + object.size()).stream()
                .map(span -> span.shift(-member.offset))
                .toList();
        Metadata metadata =
            member.md5 == null
                ? Metadata.unhashed(transaction.random())
                : new Metadata(member.md5, Map.of());
        put.attach(
            new ObjectEntry(
                object.name(), object.size(), object.modified(), object.mode(), spans, metadata));
      }
    }
  }

  @Override
  public void close() throws IOException {
    try (small) {
      large.close();
    }
  }
}
