package io.coreraid.testing;

import java.net.InetAddress;
import java.util.function.Consumer;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;

/** Lets a test act when the NameNode has done something, and before its caller hears of it. */
public final class Audit implements org.apache.hadoop.hdfs.server.namenode.AuditLogger {
  public static volatile Consumer<String> listener = event -> {};

  @Override
  public void initialize(Configuration conf) {}

  @Override
  public void logAuditEvent(
      boolean succeeded,
      String user,
      InetAddress address,
      String command,
      String from,
      String to,
      FileStatus status) {
    listener.accept(command + " " + from);
  }
}
