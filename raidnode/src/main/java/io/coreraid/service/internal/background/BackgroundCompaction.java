package io.coreraid.service.internal.background;

import io.coreraid.service.internal.jobs.Jobs;
import io.coreraid.store.internal.compaction.Compact;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.lifecycle.Expiry;
import io.coreraid.store.internal.uploads.MultipartUploads;
import io.coreraid.store.internal.uploads.Staging;
import io.coreraid.store.internal.versions.Retention;
import java.io.IOException;
import java.time.Duration;

/**
 * The periodic {@code compact} job, which also drops abandoned uploads. It takes only the groups
 * that have not changed since its last run.
 */
final class BackgroundCompaction implements Jobs.Work {
  private final Staging staging;
  private final Duration uploadExpiry;
  private final Retention retention = new Retention();
  private final Expiry expiry = new Expiry();

  /** The first commit since the last run began. */
  private long busyFrom;

  BackgroundCompaction(Staging staging, Duration uploadExpiry) {
    this.staging = staging;
    this.uploadExpiry = uploadExpiry;
  }

  @Override
  public Compact.Result run(OperationContext context) throws IOException {
    staging.dropLeftovers(context.engine());
    MultipartUploads.abortIdle(
        context.engine(), context.engine().environment().clock().instant().minus(uploadExpiry));
    context.inSteps(expiry::applyDue);
    long quietBefore = busyFrom;
    busyFrom = context.engine().query(snapshot -> snapshot.index().head().sequence()) + 1;
    return context.inSteps(
        steps -> Compact.runChanged(steps, quietBefore, retention, context.progress()));
  }
}
