package io.coreraid.cli.internal.attributes;

import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.attributes.AttributeEditor;
import java.util.List;

/** A command that changes attributes or collections. */
abstract class AttributeChangeCommand extends OperationCommand<AttributeEditor.Result> {
  @Override
  protected Report describe(AttributeEditor.Result result) {
    return new Report(result, summary(result.objects(), result.changed()));
  }

  static String summary(long objects, long changed) {
    return "changed "
        + Text.count(changed, "object")
        + (objects > changed ? "; " + (objects - changed) + " needed no change" : "");
  }

  /**
   * Returns the assignments, or throws if one was not UTF-8. The JVM has already replaced such
   * bytes with U+FFFD, so the original value is lost.
   */
  static List<String> legible(List<String> assignments) throws StoreException {
    if (assignments.stream().anyMatch(text -> text.indexOf('\uFFFD') >= 0)) {
      throw new StoreException.Invalid("a value is not UTF-8; give it in hex, as KEY:bytes=HEX");
    }
    return assignments;
  }
}
