package io.coreraid.hdfs.internal.remote;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.blocks.internal.group.GroupWire;
import io.coreraid.blocks.internal.io.WireReader;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;

/** The block that a call is about. It is the first part of the call's request. */
record BlockRef(Group group, Cell cell) {
  static BlockRef read(WireReader in) throws StoreException {
    Group group = GroupWire.group(in);
    return new BlockRef(group, GroupWire.cell(in, group.shape()));
  }

  WireWriter write() {
    return GroupWire.write(GroupWire.write(new WireWriter(), group), cell);
  }
}
