package io.coreraid.hdfs.internal.dfs;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A DataNode, as the NameNode last described it.
 *
 * @param problem why it takes no blocks; null if it does
 */
public record Host(
    String uuid,
    String ip,
    String name,
    int port,
    String rack,
    long freeBytes,
    long capacityBytes,
    @Nullable String problem) {
  /** The {@code host:port} by which operators know the DataNode. */
  public String address() {
    return name + ":" + port;
  }

  public boolean isNamed(String text) {
    return List.of(uuid, name, ip, address(), ip + ":" + port).contains(text);
  }
}
