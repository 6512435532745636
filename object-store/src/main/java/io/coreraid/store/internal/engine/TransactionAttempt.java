package io.coreraid.store.internal.engine;

import io.coreraid.blocks.internal.group.NewExtents;
import io.coreraid.store.internal.catalog.ConcurrencyControl;
import io.coreraid.store.internal.catalog.Entry;
import java.io.IOException;
import java.util.List;
import java.util.Set;

/**
 * One attempt at a concurrent transaction under a {@link SharedWriter}. It commits at most once.
 */
final class TransactionAttempt implements CommitTarget, ConcurrencyControl {
  private final WriterTerm term;
  private final ClaimTable.Owner owner;
  private final Set<Integer> writable;
  private boolean sent;

  TransactionAttempt(WriterTerm term, ClaimTable.Owner owner) {
    this.term = term;
    this.owner = owner;
    this.writable = term.writableNodes();
  }

  /** Whether the change may have reached the journal, and so must not be made again. */
  boolean wasSent() {
    return sent;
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
  public long newGroupId() {
    return term.newGroupId();
  }

  @Override
  public Set<Integer> writableNodes() {
    return writable;
  }

  @Override
  public void commit(List<Entry> changes, Set<NewExtents.Placed> garbage) throws IOException {
    if (sent) {
      throw new IllegalStateException("the snapshot does not show this transaction's own commit");
    }
    sent = true;
    term.commit(changes, garbage);
  }

  @Override
  public void tidyUp() {
    // SharedWriter.poll tidies up for all transactions, off the path of requests.
  }

  @Override
  public long checkpoint(Set<Integer> targets) {
    throw new IllegalStateException("only a transaction that runs alone may rewrite the journal");
  }

  @Override
  public void finish(List<NewExtents.Placed> uncommitted) throws IOException {
    if (!uncommitted.isEmpty()) {
      term.discard(uncommitted);
    }
  }
}
