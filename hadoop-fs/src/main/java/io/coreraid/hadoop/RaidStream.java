package io.coreraid.hadoop;

import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import org.apache.hadoop.hdfs.DFSInputStream;
import org.apache.hadoop.hdfs.ReadStatistics;
import org.apache.hadoop.hdfs.client.HdfsDataInputStream;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.ExtendedBlock;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;

/**
 * Wraps a {@link RaidInput} as an {@link HdfsDataInputStream}, because programs cast to that type.
 */
final class RaidStream extends HdfsDataInputStream {
  private final HdfsDataInputStream plain;

  RaidStream(DFSInputStream first, RaidInput input) {
    super(first);
    plain = new HdfsDataInputStream(first);
    in = input;
  }

  @Override
  public InputStream getWrappedStream() {
    return plain.getWrappedStream();
  }

  @Override
  public DatanodeInfo getCurrentDatanode() {
    return plain.getCurrentDatanode();
  }

  @Override
  public ExtendedBlock getCurrentBlock() {
    return plain.getCurrentBlock();
  }

  @Override
  public List<LocatedBlock> getAllBlocks() throws IOException {
    return plain.getAllBlocks();
  }

  @Override
  public long getVisibleLength() {
    return plain.getVisibleLength();
  }

  @Override
  public ReadStatistics getReadStatistics() {
    return plain.getReadStatistics();
  }

  @Override
  public void clearReadStatistics() {
    plain.clearReadStatistics();
  }
}
