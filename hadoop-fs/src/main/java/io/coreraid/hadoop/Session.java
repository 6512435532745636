package io.coreraid.hadoop;

import io.coreraid.client.internal.remote.RemoteFiles;
import io.coreraid.client.internal.remote.ServiceClient;
import io.coreraid.hdfs.internal.dfs.Hdfs;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.views.ReadAhead;
import java.io.Closeable;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.URI;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.security.UserGroupInformation;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A file system's connections: to its RaidNode, and once a file is read, to HDFS. Thread-safe. */
final class Session implements Closeable {
  private static final Logger LOG = LoggerFactory.getLogger(CoreRaidFileSystem.class);

  private final Configuration conf;
  private final RemoteFiles files;
  private final String user;
  private final Map<String, Hdfs> clusters = new HashMap<>();
  private final ReadAhead readAhead = new ReadAhead();
  private long groupBytes;

  Session(URI name, Configuration conf) throws IOException {
    this.conf = conf;
    String bucket = Objects.toString(name.getAuthority(), "");
    Limits.checkBucket(bucket);
    String endpoint = conf.getTrimmed("fs.coreraid.endpoint", "");
    char[] secret = conf.getPassword("fs.coreraid.secret.key");
    String keyFile = conf.getTrimmed("fs.coreraid.key.file", "");
    if (endpoint.isEmpty() || (keyFile.isEmpty() && secret == null)) {
      throw new IOException(
          "set fs.coreraid.endpoint, and either fs.coreraid.key.file or fs.coreraid.access.key and"
              + " fs.coreraid.secret.key");
    }
    Map<String, String> credentials =
        Map.of(
            "CORERAID_KEY_FILE",
            keyFile,
            "CORERAID_ACCESS_KEY",
            conf.get("fs.coreraid.access.key", ""),
            "CORERAID_SECRET_KEY",
            secret == null ? "" : new String(secret),
            "CORERAID_CA_FILE",
            conf.get("fs.coreraid.ca.file", ""));
    files =
        new RemoteFiles(
            ServiceClient.at(endpoint, credentials, LOG::warn)
                .presenting(conf.get("fs.coreraid.ticket", "")),
            bucket);
    user = UserGroupInformation.getCurrentUser().getShortUserName();
  }

  RemoteFiles files() {
    return files;
  }

  ReadAhead readAhead() {
    return readAhead;
  }

  String user() {
    return user;
  }

  synchronized long groupBytes() throws IOException {
    if (groupBytes == 0) {
      groupBytes =
          files
              .stat("")
              .orElseThrow(() -> new FileNotFoundException("no bucket " + files.bucket()))
              .groupBytes();
    }
    return groupBytes;
  }

  synchronized Hdfs hdfs(String uri) throws IOException {
    Hdfs hdfs = clusters.get(uri);
    if (hdfs == null) {
      hdfs = Hdfs.connect(uri, conf);
      clusters.put(uri, hdfs);
    }
    return hdfs;
  }

  @Override
  public synchronized void close() throws IOException {
    for (Hdfs hdfs : clusters.values()) {
      hdfs.close();
    }
    clusters.clear();
  }
}
