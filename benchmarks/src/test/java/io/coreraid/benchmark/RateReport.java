package io.coreraid.benchmark;

import java.io.IOException;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;

/** The tables of {@link SmallChangesBenchmark}'s timed runs. A peer's run is added before ours. */
final class RateReport {
  private static final String UNKNOWN = "–";

  private final Table rates =
      new Table(
          "4 KiB",
          "Clients",
          "Store",
          "A second",
          "First quarter",
          "Last quarter",
          "Median, ms",
          "p99",
          "Maximum",
          "Ratio");
  private final Table bytes =
      new Table(
          "4 KiB",
          "Clients",
          "Store",
          "Bytes to storage for each byte changed",
          "Bytes in write calls",
          "`log/`, largest MiB",
          "final",
          "Nodes, largest MiB",
          "final");

  /** The rates of earlier runs, by what they are a peer of and their number of clients. */
  private final Map<String, Double> peers = new HashMap<>();

  void addCeph(String work, int clients, CephPeer.Run run) {
    peers.put(work + clients, run.speed().rate());
    addRate(work, clients, "Ceph", run.speed(), "");
    bytes.add(
        work,
        clients,
        "Ceph",
        perByte(run.written().storageBytes(), run.speed()),
        UNKNOWN,
        UNKNOWN,
        UNKNOWN,
        UNKNOWN,
        UNKNOWN);
  }

  void addPlainFile(int clients, Load.Speed speed) {
    peers.put("plain" + clients, speed.rate());
    addRate("write", clients, "a plain file", speed, "");
  }

  void addOurs(String work, int clients, Load.Speed speed, DiskUsage usage) {
    String ratios =
        ratio(speed, work + clients, "%.1f times Ceph; ")
            + ratio(speed, "plain" + clients, "%.3f of the plain file");
    addRate(work, clients, "coreraid", speed, ratios);
    bytes.add(
        work,
        clients,
        "coreraid",
        perByte(usage.written().storageBytes(), speed),
        perByte(usage.written().callBytes(), speed),
        usage.largest().logBytes() >> 20,
        usage.latest().logBytes() >> 20,
        usage.largest().allBytes() >> 20,
        usage.latest().allBytes() >> 20);
  }

  void addReads(boolean afterWrites, int clients, Load.Speed speed) {
    if (afterWrites) {
      addRate(
          "read, after the writes",
          clients,
          "coreraid",
          speed,
          ratio(speed, "read" + clients, "%.2f of fresh"));
    } else {
      peers.put("read" + clients, speed.rate());
      addRate("read, fresh", clients, "coreraid", speed, "");
    }
  }

  void write() throws IOException {
    rates.write("small-rates");
    bytes.write("small-bytes");
    System.out.println(
        """

        Bytes are from /proc/PID/io of the service or of the nine OSDs, with background work. Those to
        storage are whole pages, and leave out the file system's journal. Ours include the catalog's
        index as well as the nodes, and those in write calls also the answers on sockets.
        Sizes are the sums of the files' lengths on all the nodes, sampled each second.\
        """);
  }

  private void addRate(String work, int clients, String store, Load.Speed speed, String ratio) {
    System.out.printf(
        Locale.ROOT, "%s, %d at once, %s: %.0f/s%n", work, clients, store, speed.rate());
    rates.add(
        work,
        clients,
        store,
        Math.round(speed.rate()),
        Math.round(speed.firstQuarterRate()),
        Math.round(speed.lastQuarterRate()),
        known(speed.medianMillis()),
        known(speed.p99Millis()),
        speed.maxMillis(),
        ratio);
  }

  private String ratio(Load.Speed speed, String peer, String form) {
    return peers.containsKey(peer)
        ? String.format(Locale.ROOT, form, speed.rate() / peers.get(peer))
        : "";
  }

  private static Object known(double value) {
    return Double.isNaN(value) ? UNKNOWN : value;
  }

  private static double perByte(long writtenBytes, Load.Speed speed) {
    return (double) writtenBytes / speed.requests() / Workloads.CHUNK_BYTES;
  }
}
