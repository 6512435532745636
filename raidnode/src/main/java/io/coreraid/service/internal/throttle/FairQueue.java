package io.coreraid.service.internal.throttle;

import io.coreraid.store.internal.bookings.Capacity;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Divides the nodes' time among flows by weight, while any client with a booking is doing I/O. Time
 * that one flow leaves unused goes to the other flows. The cost of I/O is measured in seconds of
 * the nodes' whole capacity. Thread-safe.
 */
final class FairQueue {
  /**
   * The fraction of the nodes' time that is handed out. At 100% the disks' own queues would never
   * drain, and a booked client waiting in those queues would look idle here.
   */
  private static final double UTILIZATION = 0.95;

  /**
   * The factor by which a booking's weight exceeds its booked share, to make up for {@link
   * #UTILIZATION} and for the latency of real disks.
   */
  private static final double MARGIN = 1.1;

  /**
   * How many seconds of its unused share a booked flow may save up before the rest goes to other
   * flows.
   */
  private static final double BOOKED_CREDIT_SECONDS = 0.25;

  private static final double CREDIT_SECONDS = 0.005;

  /** Rationing stops after this long with no booked I/O. */
  private static final long IDLE_NANOS = 2_000_000_000;

  /**
   * The I/O that shares one weight: one ticket's requests, all unbooked clients, or all jobs.
   * {@code asked} and {@code given} are running totals, in seconds of the nodes' time.
   */
  static final class Flow {
    private double weight;
    private double credit = CREDIT_SECONDS;
    private double asked;
    private double given;
    private long lastNanos;

    private double wanted() {
      return asked + credit - given;
    }
  }

  final Flow clients = new Flow();
  final Flow jobs = new Flow();

  private final long jobFloor;
  private final LongSupplier nanos;
  private final Set<Flow> booked = new LinkedHashSet<>();
  private volatile @Nullable Capacity capacity;
  private long lastNanos;

  FairQueue(long jobFloor, LongSupplier nanos) {
    this.jobFloor = jobFloor;
    this.nanos = nanos;
  }

  /** Whether a booked flow is active, so that I/O may have to wait. */
  boolean isRationing() {
    return capacity != null;
  }

  /**
   * Marks a booked flow as active, and sets its share. Call it before each {@link #enqueue} for
   * that flow.
   */
  synchronized void book(Flow flow, double share, Capacity ofNodes) {
    advance();
    flow.weight = share * MARGIN;
    flow.credit = flow.weight * BOOKED_CREDIT_SECONDS;
    flow.lastNanos = lastNanos;
    if (booked.add(flow)) {
      flow.given = flow.asked + flow.credit;
    }
    capacity = ofNodes;
  }

  /**
   * Adds I/O to a flow's queue, and returns its position there, to be passed to {@link
   * #secondsUntil}.
   */
  synchronized double enqueue(Flow flow, long bytesRead, long bytesWritten) {
    advance();
    Capacity known = capacity;
    flow.asked += known == null ? 0 : known.secondsFor(bytesRead, bytesWritten);
    return flow.asked;
  }

  /**
   * Returns a lower bound on the seconds until the I/O at {@code position} may proceed, or zero or
   * less if it may proceed now.
   */
  synchronized double secondsUntil(Flow flow, double position) {
    advance();
    return position - flow.given;
  }

  private void advance() {
    long now = nanos.getAsLong();
    double seconds = (now - lastNanos) / 1e9;
    lastNanos = now;
    booked.removeIf(flow -> now - flow.lastNanos > IDLE_NANOS && flow.given >= flow.asked);
    Capacity known = capacity;
    if (booked.isEmpty() || known == null) {
      capacity = null;
      clients.given = clients.asked;
      jobs.given = jobs.asked;
      return;
    }
    double rest = Math.max(0.01, 1 - booked.stream().mapToDouble(flow -> flow.weight).sum());
    jobs.weight = Math.min(rest / 2, known.secondsFor(jobFloor, 0));
    clients.weight = rest - jobs.weight;
    distribute(seconds * UTILIZATION);
  }

  /**
   * Divides {@code seconds} among the flows by weighted max-min fairness. The flows that want least
   * for their weight go first, so that the others get the remainder.
   */
  private void distribute(double seconds) {
    List<Flow> flows = new ArrayList<>(booked);
    flows.addAll(List.of(clients, jobs));
    flows.sort(Comparator.comparingDouble(flow -> flow.wanted() / flow.weight));
    double left = seconds;
    double weights = flows.stream().mapToDouble(flow -> flow.weight).sum();
    for (Flow flow : flows) {
      double share =
          Math.max(0, Math.min(flow.wanted(), left * flow.weight / Math.max(weights, flow.weight)));
      flow.given += share;
      left -= share;
      weights -= flow.weight;
    }
  }
}
