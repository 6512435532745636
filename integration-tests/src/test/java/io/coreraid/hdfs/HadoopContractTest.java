package io.coreraid.hdfs;

import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.MiniCluster;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.contract.AbstractContractAppendTest;
import org.apache.hadoop.fs.contract.AbstractContractCreateTest;
import org.apache.hadoop.fs.contract.AbstractContractDeleteTest;
import org.apache.hadoop.fs.contract.AbstractContractGetFileStatusTest;
import org.apache.hadoop.fs.contract.AbstractContractMkdirTest;
import org.apache.hadoop.fs.contract.AbstractContractOpenTest;
import org.apache.hadoop.fs.contract.AbstractContractRenameTest;
import org.apache.hadoop.fs.contract.AbstractContractSeekTest;
import org.apache.hadoop.fs.contract.AbstractFSContract;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Disabled;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Hadoop's own suites for a file system, on a store in HDFS. */
class HadoopContractTest {
  @TempDir(factory = InMemoryTemp.class)
  static Path directory;

  private static Served served;

  private static final class Contract extends AbstractFSContract {
    Contract(Configuration conf) {
      super(FileSystemTest.configure(conf, served));
      for (String feature :
          List.of(
              "is-case-sensitive",
              "supports-append",
              "supports-atomic-directory-delete",
              "supports-atomic-rename",
              "supports-block-locality",
              "supports-getfilestatus",
              "supports-hflush",
              "supports-hsync",
              "supports-positioned-readable",
              "supports-seek",
              "supports-strict-exceptions",
              "rejects-seek-past-eof",
              "rename-returns-false-if-dest-exists",
              "rename-returns-false-if-source-missing")) {
        conf.setBoolean("fs.contract." + feature, true);
      }
    }

    @Override
    public FileSystem getTestFileSystem() throws IOException {
      return FileSystem.get(getTestPath().toUri(), getConf());
    }

    @Override
    public String getScheme() {
      return "coreraid";
    }

    @Override
    public org.apache.hadoop.fs.Path getTestPath() {
      return new org.apache.hadoop.fs.Path("coreraid://default/test");
    }
  }

  @BeforeAll
  static void start() throws Exception {
    served = new Served(MiniCluster.get().newStore(directory, 64 << 10, true, warning -> {}));
  }

  @AfterAll
  static void stop() throws IOException {
    served.stopAndAssertSound();
  }

  @Nested
  class Create extends AbstractContractCreateTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  @Nested
  class Open extends AbstractContractOpenTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  @Nested
  class Seek extends AbstractContractSeekTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  @Nested
  class Rename extends AbstractContractRenameTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  @Nested
  class Delete extends AbstractContractDeleteTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  @Nested
  class Mkdir extends AbstractContractMkdirTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  @Nested
  class GetFileStatus extends AbstractContractGetFileStatusTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  @Nested
  class Append extends AbstractContractAppendTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }

    @Test
    @Override
    @Disabled(
        "A writer knows its file by name. FileSystemTest shows that it fails if the file has"
            + " moved.")
    public void testRenameFileBeingAppended() throws Throwable {
      super.testRenameFileBeingAppended();
    }
  }
}
