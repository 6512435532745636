package io.coreraid.hdfs;

import java.nio.ByteBuffer;
import org.apache.hadoop.yarn.server.api.ApplicationInitializationContext;
import org.apache.hadoop.yarn.server.api.ApplicationTerminationContext;
import org.apache.hadoop.yarn.server.api.AuxiliaryService;

/**
 * MapReduce starts no task on a NodeManager without a shuffle service, which the minicluster's jar
 * lacks. This one does for jobs that have no reducer.
 */
public final class NoShuffle extends AuxiliaryService {
  static final String NAME = "mapreduce_shuffle";

  public NoShuffle() {
    super(NAME);
  }

  @Override
  public void initializeApplication(ApplicationInitializationContext context) {}

  @Override
  public void stopApplication(ApplicationTerminationContext context) {}

  /** The port, to which nothing connects. */
  @Override
  public ByteBuffer getMetaData() {
    return ByteBuffer.allocate(Integer.BYTES).putInt(0, 1);
  }
}
