package io.coreraid.store.internal.catalog;

/** What a catalog must settle with the transactions that run beside its own. */
public interface ConcurrencyControl {
  /** Reserves an entry, unless a rival has it or has changed it since this transaction began. */
  boolean tryClaim(byte[] key);

  /** Reserves an entry, or throws so that the transaction is run again with it reserved. */
  void claim(byte[] key);

  long newGroupId();
}
