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
 * Deals out the nodes' time by weight, for as long as a client with a booking is at work. What one
 * flow leaves unused goes to the others. Time is counted in seconds, of which the nodes have one
 * each second. Thread-safe.
 */
final class FairQueue {
  /**
   * The share of the nodes' time that is dealt out. With all of it their own queues never drain,
   * and a booked client that waits there looks as if it had nothing to ask.
   */
  private static final double DEALT = 0.95;

  /** A booking weighs more than its rate, to make up for that and for the delays of real disks. */
  private static final double MARGIN = 1.1;

  /** How long a flow's unused share is kept for it, before it is lent out. */
  private static final double BOOKED_CREDIT_SECONDS = 0.25;

  private static final double CREDIT_SECONDS = 0.005;

  /** After so long with no booked I/O, nobody is held back any more. */
  private static final long IDLE_NANOS = 2_000_000_000;

  /** Those who wait in one queue. */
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

  /** Whether anybody may have to wait. */
  boolean isRationing() {
    return capacity != null;
  }

  /** Gives a flow its share for the I/O that it is about to ask for. */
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

  /** Queues some I/O, and returns its place. */
  synchronized double ask(Flow flow, long bytesRead, long bytesWritten) {
    advance();
    Capacity known = capacity;
    flow.asked += known == null ? 0 : known.secondsFor(bytesRead, bytesWritten);
    return flow.asked;
  }

  /** The least time until a place has its turn; not positive once it has. */
  synchronized double secondsUntil(Flow flow, double place) {
    advance();
    return place - flow.given;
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
    deal(seconds * DEALT);
  }

  /**
   * The flows that want least for their weight go first, so that the others get what they leave.
   */
  private void deal(double seconds) {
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
