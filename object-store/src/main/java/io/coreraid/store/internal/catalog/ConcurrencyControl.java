package io.coreraid.store.internal.catalog;

/** Coordinates one transaction's catalog changes with concurrent transactions. */
public interface ConcurrencyControl {
  /**
   * Reserves an entry. Returns false if a concurrent transaction holds it, is queued for it, or has
   * changed it since this transaction began.
   */
  boolean tryClaim(byte[] key);

  /** Reserves an entry, or throws so that the transaction is run again with it reserved. */
  void claim(byte[] key);

  /** Like {@link #claim}, for every key with a prefix, whether or not it has an entry. */
  void claimPrefix(byte[] prefix);

  long newGroupId();
}
