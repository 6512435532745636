package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.extent.NodeFile;
import io.coreraid.blocks.internal.group.ExtentSpace;
import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.store.internal.catalog.ConcurrencyControl;
import io.coreraid.store.internal.catalog.Entry;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One attempt at a concurrent transaction under a {@link SharedWriter}. It commits at most once.
 */
final class TransactionAttempt implements CommitTarget, ConcurrencyControl {
  private final WriterTerm term;
  private final ClaimTable.Owner owner;
  private final Set<Integer> writable;
  private WriterTerm.@Nullable Change change;

  TransactionAttempt(WriterTerm term, ClaimTable.Owner owner) {
    this.term = term;
    this.owner = owner;
    this.writable = term.writableNodes();
  }

  /** Whether the change may have taken effect, and so must not be made again. */
  boolean mayHaveCommitted() {
    return change != null && change.state() != WriterTerm.State.NOT_COMMITTED;
  }

  /** Whether no later settling of the store can show that the change did not take effect. */
  boolean hasCommitted() {
    return change != null && change.state() == WriterTerm.State.COMMITTED;
  }

  @Override
  public boolean tryClaim(byte[] key) {
    return owner.tryClaim(key);
  }

  @Override
  public void claim(byte[] key) {
    owner.claim(key);
  }

  @Override
  public void claimPrefix(byte[] prefix) {
    owner.claimPrefix(prefix);
  }

  @Override
  public long newGroupId() {
    return term.newGroupId();
  }

  @Override
  public Set<Integer> writableNodes() {
    return writable;
  }

  @Override
  public ExtentSpace space() {
    return term.committer();
  }

  @Override
  public boolean stages(List<Entry> changes) {
    return term.stages(changes);
  }

  @Override
  public void commit(List<Entry> changes, NewExtents.Written written) throws IOException {
    if (change != null) {
      throw new IllegalStateException("the snapshot does not show this transaction's own commit");
    }
    change = new WriterTerm.Change(changes, written);
    term.commit(change);
  }

  @Override
  public void finish(Set<NodeFile> uncommitted) throws IOException {
    term.committer().collector().discard(uncommitted);
  }
}
