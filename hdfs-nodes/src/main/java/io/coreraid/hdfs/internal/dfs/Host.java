package io.coreraid.hdfs.internal.dfs;

import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One tier of a DataNode's storage, as the NameNode last described it.
 *
 * @param problem why it takes no blocks; null if it does
 */
public record Host(
    String uuid,
    String ip,
    String name,
    int port,
    String rack,
    Tier tier,
    long freeBytes,
    long capacityBytes,
    @Nullable String problem,
    boolean inMaintenance) {
  /**
   * The {@code host:port} by which operators know the DataNode, with the tier unless that is the
   * disks.
   */
  public String address() {
    return name + ":" + port + suffix();
  }

  public boolean isNamed(String text) {
    return Stream.of(uuid, name, ip, name + ":" + port, ip + ":" + port)
        .anyMatch(each -> text.equals(each) || text.equalsIgnoreCase(each + "/" + tier));
  }

  /** Another tier of the same DataNode. */
  public Host in(Tier other) {
    return new Host(
        uuid, ip, name, port, rack, other, freeBytes, capacityBytes, problem, inMaintenance);
  }

  private String suffix() {
    return tier == Tier.DISK ? "" : "/" + tier;
  }
}
