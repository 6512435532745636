package io.coreraid.store.internal.views;

import io.coreraid.error.StoreException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A name as a client gives it. It may start with the reserved elements {@code @view=NAME/} and
 * {@code @ticket=TICKET/}, which no stored name does.
 *
 * @param lead those elements, which a listing puts before each name so that they stay in force
 */
public record Address(AccessView view, @Nullable String ticket, String lead, String name) {
  private static final Pattern ELEMENT = Pattern.compile("@(view|ticket)=([^/]*)(?:/|\\z)");

  public static Address of(String given) throws StoreException {
    AccessView view = AccessView.DEFAULT;
    String ticket = null;
    int end = 0;
    Matcher element = ELEMENT.matcher(given);
    for (; element.region(end, given.length()).lookingAt(); end = element.end()) {
      if (element.group(1).equals("view")) {
        view = AccessView.named(element.group(2));
      } else if (element.group(2).matches("[0-9a-fA-F]{16}")) {
        ticket = element.group(2);
      } else {
        throw new StoreException.Invalid(
            "a name that starts with @ticket= must go on with a ticket, of 16 hex digits");
      }
    }
    String lead = given.substring(0, end);
    return new Address(
        view,
        ticket,
        lead.isEmpty() || lead.endsWith("/") ? lead : lead + "/",
        given.substring(end));
  }

  /** Returns the name without its leading {@code @view=} and {@code @ticket=} elements. */
  public static String nameIn(String given) throws StoreException {
    return of(given).name;
  }

  /** Returns the name with a leading {@code @view=} element, unless the view is the default. */
  public static String in(AccessView view, String name) {
    return view == AccessView.DEFAULT ? name : "@view=" + view + "/" + name;
  }

  public static void requireStorable(String name) throws StoreException {
    if (ELEMENT.matcher(name).lookingAt()) {
      throw new StoreException.Invalid(
          "cannot store '" + name + "': a first element of @view= or @ticket= is reserved");
    }
  }
}
