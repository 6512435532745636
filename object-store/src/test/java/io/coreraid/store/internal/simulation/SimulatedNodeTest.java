package io.coreraid.store.internal.simulation;

import io.coreraid.blocks.internal.node.Node;
import io.coreraid.testing.NodeContract;
import java.nio.file.Path;

class SimulatedNodeTest extends NodeContract {
  @Override
  protected Node newNode() {
    return new World(1).node(Path.of("node"));
  }
}
