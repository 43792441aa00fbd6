from doubling.strategies import PrefixReport
from worker_client.searches.explore import explore
from worker_client.searches.search import Search


class PrefixSearch(Search):
    def run(self, work, task):
        properties, keep_going = work.settings.properties, work.settings.keep_going
        found = explore(
            self.engine, deadlocks=properties.deadlock, action=properties.action, keep_going=keep_going, most=task.most
        )
        with found.states:
            counts = (found.states_found, found.transitions, found.deadlocks) if found.exhaustive else None
        return PrefixReport(counts=counts, violation=found.violation)


SEARCH = PrefixSearch
