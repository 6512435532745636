package io.coreraid.hdfs.internal.remote;

import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.group.Group;
import io.coreraid.function.ObjectFunction;
import java.io.IOException;
import java.util.Optional;

/** A plugin's end of a call. Implementations are found by {@link java.util.ServiceLoader}. */
public interface NodeFunction {
  String name();

  void serve(Channel caller, CallContext context) throws IOException;

  /** The DataNode that a call runs on. */
  interface CallContext {
    /** This DataNode's member id in the store. */
    int node();

    /** Reads any of the group's blocks, and writes on this DataNode alone. */
    BlockIo io(Group group) throws IOException;

    Channel call(Peer peer, String function) throws IOException;

    Optional<ObjectFunction> function(String name);
  }
}
