package io.coreraid.store.internal.uploads;

import io.coreraid.blocks.internal.io.Buffers;
import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.FileChange;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.TreeWriter;
import io.coreraid.store.internal.layout.RowAllocator;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.objects.Spool;
import io.coreraid.update.internal.Content;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HexFormat;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Many changes that arrive one after another, and appear in one commit. Not thread-safe. */
public final class BatchUpload implements Closeable {
  /**
   * A change whose content starts at {@code offset} in {@code staged}, or else in the patches.
   *
   * @param required whether its failure fails the whole batch
   */
  private record Member(
      FileChange change, @Nullable StagedUpload staged, long offset, boolean required) {}

  private final OperationContext context;
  private final String bucket;

  /** Small objects are written end to end into this upload, which packs them into shared rows. */
  private final StagedUpload small;

  private final StagedUpload large;
  private final Spool patches;
  private final List<Member> members = new ArrayList<>();
  private final BitSet withdrawn = new BitSet();

  public BatchUpload(OperationContext context, Staging staging, String bucket) throws IOException {
    Limits.checkBucket(bucket);
    this.context = context;
    this.bucket = bucket;
    small = staging.newUpload(context.engine(), bucket);
    large = staging.newUpload(context.engine(), bucket);
    patches = new Spool(context.engine().directory().path(), Limits.MAX_EDIT_BYTES);
  }

  /**
   * Adds a whole object, reading its content to the end. A size of -1 means unknown. A dry run
   * reads the content only if the size is unknown.
   */
  public void add(ObjectSummary object, BulkInput content) throws IOException {
    Limits.checkName(object.name());
    large.expect(Math.max(0, object.size()));
    StagedUpload staged = stagingFor(object.size());
    long offset = staged.size();
    MessageDigest md5 = Digests.named("MD5");
    long size = 0;
    for (ByteBuffer bytes = content.lend(Buffers.MAX_BYTES);
        bytes.hasRemaining();
        bytes = content.lend(Buffers.MAX_BYTES)) {
      size += bytes.limit();
      if (!context.isDryRun()) {
        staged.write(bytes);
      }
      if (Put.isHashed(Math.max(object.size(), size))) {
        md5.update(bytes);
      }
    }
    if (object.size() >= 0 && size != object.size() && !context.isDryRun()) {
      throw wrongSize(object.name(), size, object.size());
    }
    size = object.size() >= 0 ? object.size() : size;
    FileChange change =
        FileChange.put(
            new ObjectSummary(object.name(), size, object.modified(), object.mode()),
            Intervals.of(0, size),
            Put.isHashed(size) ? HexFormat.of().formatHex(md5.digest()) : null,
            null);
    change.check();
    members.add(new Member(change, staged, offset, true));
  }

  /** Adds a change, and reads exactly its content. A dry run reads none. */
  public void add(FileChange change, BulkInput content) throws IOException {
    change.check();
    long size = change.data().bytes();
    StagedUpload staged = stagingFor(change.kind().isInPlace() ? 0 : size);
    boolean inPlace = change.kind().isInPlace();
    members.add(
        new Member(
            change, inPlace ? null : staged, inPlace ? patches.size() : staged.size(), false));
    for (long done = 0; done < size && !context.isDryRun(); ) {
      ByteBuffer bytes = content.lend((int) Math.min(Buffers.MAX_BYTES, size - done));
      if (!bytes.hasRemaining()) {
        throw wrongSize(change.name(), done, size);
      }
      (inPlace ? patches : staged).write(bytes);
      done += bytes.limit();
    }
  }

  /** Leaves out the change that was added last, because its content turned out to be bad. */
  public void withdrawLast() throws StoreException {
    if (members.isEmpty()) {
      throw new StoreException.Invalid("there is no change to withdraw");
    }
    withdrawn.set(members.size() - 1);
  }

  public Import.Result commit() throws IOException {
    small.finish();
    large.finish();
    return context.change(this::commit);
  }

  private Import.Result commit(Transaction transaction) throws IOException {
    for (Member member : members) {
      transaction.catalog().claimObject(bucket, member.change.name());
      if (member.required) {
        transaction.claimToChange(bucket, member.change.name());
        Limits.checkSize(transaction.catalog().settings(), 0, member.change.object().size());
      }
    }
    TreeWriter writer = new TreeWriter(transaction, bucket, Progress.NONE);
    List<Span> smallSpans =
        small.take(
            transaction,
            writer.put(),
            members.size() > 1 ? RowAllocator.Sharing.PREFER_OWN : RowAllocator.Sharing.SHARE);
    List<Span> largeSpans = large.take(transaction, writer.put(), RowAllocator.Sharing.SHARE);
    for (int i = 0; i < members.size(); i++) {
      Member member = members.get(i);
      long size = member.change.data().bytes();
      List<Span> spans =
          member.staged == null
              ? List.of()
              : Span.slice(member.staged == small ? smallSpans : largeSpans, member.offset, size);
      if (withdrawn.get(i)) {
        writer.discard(spans);
      } else if (context.isDryRun()) {
        writer.add(member.change, Content.zeros(size));
      } else if (member.staged == null) {
        writer.add(member.change, patches.slice(member.offset, size));
      } else {
        writer.addPlaced(member.change, spans);
      }
    }
    return writer.commit();
  }

  /** Where the next member's content goes, which has this size, or -1 if that is unknown. */
  private StagedUpload stagingFor(long size) throws IOException {
    if (members.size() == Names.BATCH_OBJECTS) {
      throw new StoreException.Invalid(
          "one request takes at most " + Names.BATCH_OBJECTS + " objects");
    }
    if (size >= 0 && size < Put.SMALL_BYTES) {
      return small;
    }
    large.cut(RowAllocator.Sharing.SHARE);
    return large;
  }

  private static StoreException wrongSize(String name, long given, long declared) {
    return new StoreException.Invalid(
        "'" + name + "' came with " + given + " bytes, not " + declared);
  }

  @Override
  public void close() throws IOException {
    try (small;
        patches) {
      large.close();
    }
  }
}
