package io.coreraid.hdfs;

import static org.assertj.core.api.Assertions.assertThatCode;

import io.coreraid.testing.MiniCluster;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import jdk.jfr.Recording;
import jdk.jfr.consumer.RecordedEvent;
import jdk.jfr.consumer.RecordingFile;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;

/**
 * Bytes on sockets, from the JVM's own record of each read and write. Calls to the NameNode, which
 * carry no content, are left out.
 *
 * @param raidNode both ways, to DataNodes and to plugins
 * @param plugins what they send each other, and read from other DataNodes. A plugin writes blocks
 *     only to its own DataNode, which crosses no network
 */
record Traffic(long raidNode, long plugins) {
  static Traffic of(ThrowingCallable work) throws IOException {
    Path file = Files.createTempFile("coreraid", ".jfr");
    try (Recording recording = new Recording()) {
      Stream.of("jdk.SocketRead", "jdk.SocketWrite")
          .forEach(event -> recording.enable(event).withoutThreshold().withoutStackTrace());
      recording.start();
      assertThatCode(work).doesNotThrowAnyException();
      recording.stop();
      recording.dump(file);
      return count(RecordingFile.readAllEvents(file));
    } finally {
      Files.delete(file);
    }
  }

  private static Traffic count(List<RecordedEvent> events) throws IOException {
    List<Integer> dataPorts =
        MiniCluster.get().dfs.getDataNodes().stream().map(DataNode::getXferPort).toList();
    long raidNode = 0;
    long plugins = 0;
    for (RecordedEvent event : events) {
      String thread = event.getThread().getJavaName();
      boolean write = event.hasField("bytesWritten");
      long bytes = Math.max(0, event.getLong(write ? "bytesWritten" : "bytesRead"));
      String group = event.getThread().getThreadGroup().getName();
      boolean toDataNode = dataPorts.contains(event.getInt("port"));
      if (group.equals("coreraid-plugin")) {
        plugins += thread.equals("coreraid-plugin") && (write || toDataNode) ? bytes : 0;
      } else if (thread.equals("coreraid")
          || thread.equals(Thread.currentThread().getName())
          || (toDataNode && !group.equals("dataXceiverServer"))) {
        raidNode += bytes;
      }
    }
    return new Traffic(raidNode, plugins);
  }
}
