package io.coreraid.hdfs.internal.remote;

import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.dfs.Tier;

/** The identity and address of a member's plugin. */
public record Peer(int node, String uuid, String ip, int port, Tier tier) {
  WireWriter write(WireWriter out) {
    return out.number(node).text(uuid).text(ip).number(port).text(tier.name());
  }

  static Peer read(WireReader in) throws StoreException {
    return new Peer(
        in.smallNumber(), in.text(), in.text(), (int) in.number(65_535), Tier.valueOf(in.text()));
  }
}
