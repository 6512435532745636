package io.coreraid.store.internal.files;

import io.coreraid.update.internal.Content;
import java.io.IOException;

/** The changes of one commit. A transaction that is run again asks for them again. */
public interface Changes {
  /** Takes a change and its content, which must stay readable until the commit has ended. */
  interface Receiver {
    void accept(FileChange change, Content content) throws IOException;
  }

  void forEach(Receiver receiver) throws IOException;
}
