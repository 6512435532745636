package io.coreraid.store.internal.batching;

import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.store.internal.catalog.Contended;
import io.coreraid.store.internal.catalog.WriteBatch;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Transaction;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Runs some changes one after another in one transaction, and gives each its verdict. An instance
 * cannot be reused.
 */
final class BatchRun {
  /** A change in the run, with the listener for the store's warnings. */
  static final class Member<R> {
    private final Change<R> change;
    private final Consumer<String> warnings;

    private @Nullable Supplier<Verdict<R>> verdict;

    /** Whether the change is left to another transaction, whatever becomes of this one. */
    private boolean left;

    Member(Change<R> change, Consumer<String> warnings) {
      this.change = change;
      this.warnings = warnings;
    }

    Change<R> change() {
      return change;
    }

    /** Known once the run has ended. */
    Verdict<R> verdict() {
      return Objects.requireNonNull(verdict).get();
    }

    private void leave(Verdict<R> reason) {
      verdict = () -> reason;
      left = true;
    }

    private void leaveBlocked(Contended contended) {
      leave(new Verdict.Blocked<>(contended.key()));
    }

    private void leaveAlone() {
      leave(new Verdict.Alone<>());
    }

    private void fail(IOException failure) {
      verdict = () -> new Verdict.Failed<>(failure);
    }
  }

  private final Engine engine;
  private final List<Member<?>> members;
  private final long maxFreedBytes;
  private final Consumer<WriteBatch> claiming;

  /** Whether the commit may have reached the journal. */
  private boolean committing;

  /**
   * The changes must have one mode. {@code claiming} begins each attempt, and decides how it
   * claims. A change that frees more than {@code maxFreedBytes} is left to run alone.
   */
  BatchRun(
      Engine engine, List<Member<?>> members, long maxFreedBytes, Consumer<WriteBatch> claiming) {
    this.engine = engine.observedBy(this::warn, engine.environment().meter());
    this.members = members;
    this.maxFreedBytes = maxFreedBytes;
    this.claiming = claiming;
  }

  void run() {
    while (!remaining().isEmpty()) {
      try {
        if (engine.change(this::attempt)) {
          return;
        }
      } catch (Contended contended) {
        remaining().forEach(member -> member.leaveBlocked(contended));
      } catch (IOException e) {
        giveUp(e);
        return;
      } catch (Shortage e) {
        giveUp(e.toBusy());
        return;
      } catch (RuntimeException e) {
        if (members.size() == 1) {
          throw e;
        }
        giveUp(new IOException("internal error: " + e, e));
        return;
      }
    }
  }

  /**
   * Before the commit, the cause may lie with one change, so each is tried alone. That includes the
   * refused ones, since what they saw was never committed.
   */
  private void giveUp(IOException failure) {
    for (Member<?> member : remaining()) {
      if (committing || members.size() == 1) {
        member.fail(failure);
      } else {
        member.leaveAlone();
      }
    }
  }

  /** Returns false, without committing, if a change had to leave when it was half made. */
  private boolean attempt(Transaction transaction) throws IOException {
    committing = false;
    claiming.accept(transaction.catalog().batch());
    List<Member<?>> remaining = remaining();
    Batch batch =
        new Batch(transaction, members.get(0).change.mode, remaining.size() == 1, maxFreedBytes);
    for (Member<?> member : remaining) {
      if (!add(batch, member)) {
        return false;
      }
    }
    batch.finish();
    committing = true;
    batch.commit();
    return true;
  }

  private static <R> boolean add(Batch batch, Member<R> member) throws IOException {
    Change<R> change = member.change;
    batch.reveal(change.bucket, change.name);
    Change.Prepared<R> prepared;
    try {
      batch.catalog().claimObject(change.bucket, change.name);
      prepared = change.prepare(batch);
    } catch (IOException refusal) {
      member.fail(refusal);
      return true;
    } catch (Contended contended) {
      member.leaveBlocked(contended);
      return true;
    } catch (Batch.TooLarge e) {
      member.leaveAlone();
      return true;
    }
    try {
      Supplier<R> result = prepared.apply();
      member.verdict = () -> new Verdict.Done<>(result.get());
      return true;
    } catch (Contended contended) {
      member.leaveBlocked(contended);
      return false;
    }
  }

  private List<Member<?>> remaining() {
    return members.stream().filter(member -> !member.left).toList();
  }

  private void warn(String warning) {
    members.stream()
        .map(member -> member.warnings)
        .distinct()
        .forEach(listener -> listener.accept(warning));
  }
}
