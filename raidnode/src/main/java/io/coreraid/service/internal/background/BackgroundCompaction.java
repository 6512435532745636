package io.coreraid.service.internal.background;

import io.coreraid.blocks.internal.extent.Block;
import io.coreraid.service.internal.jobs.Jobs;
import io.coreraid.store.internal.catalog.GroupEntry;
import io.coreraid.store.internal.compaction.Compact;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.uploads.MultipartUploads;
import io.coreraid.store.internal.uploads.Staging;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.function.Predicate;

/**
 * The periodic {@code compact} job, which also drops abandoned uploads. It skips groups that
 * changed since its last run, since they may fill or change again. It also skips blocks with only a
 * few small patches, since folding costs far more I/O than writing the patches did.
 */
final class BackgroundCompaction implements Jobs.Work {
  private static final int FOLD_PATCHES = 4;
  private static final int FOLD_HIDDEN_SHARE = 16;

  private final Staging staging;
  private final Duration uploadExpiry;

  /**
   * The hash of each candidate group's entry in the last run, by group id. An equal hash in the
   * next run means that the group has not changed.
   */
  private Map<Long, Integer> seen = Map.of();

  BackgroundCompaction(Staging staging, Duration uploadExpiry) {
    this.staging = staging;
    this.uploadExpiry = uploadExpiry;
  }

  @Override
  public Compact.Result run(OperationContext context) throws IOException {
    staging.dropLeftovers(context.engine());
    MultipartUploads.abortIdle(
        context.engine(), context.engine().environment().clock().instant().minus(uploadExpiry));
    Map<Long, Integer> before = seen;
    Map<Long, Integer> now = new HashMap<>();
    seen = now;
    Predicate<GroupEntry> quiet =
        entry -> {
          now.put(entry.id(), entry.hashCode());
          return Objects.equals(before.get(entry.id()), now.get(entry.id()));
        };
    return context.inSteps(
        steps ->
            Compact.run(steps, quiet, BackgroundCompaction::isWorthFolding, context.progress()));
  }

  private static boolean isWorthFolding(Block block) {
    return block.extents().size() > FOLD_PATCHES
        || block.storedBytes() - block.length() > block.length() / FOLD_HIDDEN_SHARE;
  }
}
